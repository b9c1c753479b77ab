import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import type { People } from "../people.ts";
import type { Care } from "../protocol.ts";
import type { Snapshot } from "../stream/skinner.ts";
import { byId, setText } from "./dom.ts";
import { ForceHistory, featuredPerson, forcesByPerson, HISTORY_S } from "./forces.ts";
import { formatForce, formatLength, formatVolume } from "./format.ts";

const SAMPLE_INTERVAL_MS = 50;

/** The force read-out and its plot. */
export class Gauge {
  private readonly box = byId("plot");
  private readonly history = new ForceHistory();
  private plot: uPlot | undefined;
  /** Whose traces the plot was made for. */
  private plotted = "";
  private sampledMs = 0;
  /** Stands still in a pause, so that the plot can be talked over. */
  private clockS = 0;

  constructor(private readonly people: People) {
    new ResizeObserver(() => this.makePlot()).observe(this.box);
  }

  update({ frame, largestDisplacementM }: Snapshot, nowMs: number): void {
    const elapsedMs = nowMs - this.sampledMs;
    if (elapsedMs < SAMPLE_INTERVAL_MS) return;
    this.sampledMs = nowMs;
    const forces = forcesByPerson(frame);
    this.showReading(forces);
    setText("displacement", formatLength(largestDisplacementM));
    showLosses(frame.care);
    if (frame.paused) return;
    this.clockS += elapsedMs / 1000;
    this.history.add(this.clockS, forces);
    if (this.plotted !== [...this.history.traces.keys()].join()) this.makePlot();
    else if (this.plotted !== "") this.plot?.setData(this.data());
  }

  private showReading(forces: Map<number, number>): void {
    const { people } = this;
    const person = featuredPerson(forces, people.ownId);
    setText("force", formatForce(forces.get(person ?? -1) ?? 0));
    setText("force-owner", person === undefined ? "No contact" : people.nameOf(person));
    byId("force-owner").style.color =
      person === undefined ? "var(--faint)" : people.colourOf(person);
  }

  private data(): uPlot.AlignedData {
    const { timesS, traces } = this.history;
    // Without a trace, uPlot would leave out the axis too.
    return traces.size > 0 ? [timesS, ...traces.values()] : [[this.clockS], [0]];
  }

  private makePlot(): void {
    const { box, history, people } = this;
    const colours = [...history.traces.keys()].map((person) => people.colourOf(person));
    const series = (colours.length > 0 ? colours : ["#000000"]).map(
      (stroke): uPlot.Series => ({
        stroke,
        fill: `${stroke}22`,
        width: 2,
        points: { show: false },
      }),
    );
    const { fontSize, fontFamily } = getComputedStyle(box);
    const textPx = Math.round(0.8 * Number.parseFloat(fontSize));
    const forceAxis: uPlot.Axis = {
      stroke: "#a4b1bc",
      font: `${textPx}px ${fontFamily}`,
      size: 3.4 * textPx,
      gap: textPx / 3,
      space: 1.6 * textPx,
      ticks: { show: false },
      grid: { stroke: "#ffffff1c", width: 1 },
      values: (_, forces) => forces.map((force) => `${force} N`),
    };
    const options: uPlot.Options = {
      width: box.clientWidth,
      height: box.clientHeight,
      padding: [textPx, 0, textPx, 0],
      pxAlign: false,
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, range: () => [this.clockS - HISTORY_S, this.clockS] },
        y: { range: (_, _least, most) => [0, Math.max(1, Math.ceil(most))] },
      },
      axes: [{ show: false }, forceAxis],
      series: [{}, ...series],
    };
    this.plotted = [...history.traces.keys()].join();
    this.plot?.destroy();
    this.plot = new uPlot(options, this.data(), box);
  }
}

function showLosses(care: Care | undefined): void {
  const { bloodLostMl = 0, bileLostMl = 0, bleedingMlS = 0, threads = [] } = care ?? {};
  const thread = threads.findLast(({ locked }) => !locked);
  const perMinuteMl = 60 * bleedingMlS;
  const lines = [
    bloodLostMl > 0 && `Blood lost ${formatVolume(bloodLostMl)}`,
    perMinuteMl >= 0.1 && `at ${formatVolume(perMinuteMl)}/min`,
    bileLostMl > 0 && `Bile lost ${formatVolume(bileLostMl)}`,
    thread && `Thread ${formatForce(thread.tensionN)}`,
  ].filter(Boolean);
  byId("losses").toggleAttribute("hidden", lines.length === 0);
  byId("losses").classList.toggle("bleeding", perMinuteMl >= 0.1);
  setText("losses", lines.join(" \n"));
}
