import uPlot from "uplot";
import "uplot/dist/uPlot.min.css";
import { add } from "../ui/dom.ts";

const HEIGHT_PX = 140;
const AXIS = { stroke: "#a4b1bc", grid: { stroke: "#ffffff1c", width: 1 }, ticks: { show: false } };

export interface Plot {
  title: string;
  x: number[];
  y: number[];
  /** Drawn as a dashed line. */
  limit?: number;
  /** For a few separate values, numbered from one. */
  isCount?: boolean;
  /** The top of the scale, if that is fixed. */
  top?: number;
  /** Which of the values are drawn in warning. */
  flagged?: boolean[];
}

/** Fills a box, which must be on the screen, and returns what removes the plots again. */
export function showPlots(box: HTMLElement, plots: Plot[]): () => void {
  box.replaceChildren();
  const figures = plots.map(({ title }) => {
    const figure = add(box, "figure");
    add(figure, "figcaption", title);
    return figure;
  });
  const drawn = plots.map(({ x, y, limit, isCount = false, top, flagged }, index) => {
    const options: uPlot.Options = {
      width: figures[index].clientWidth,
      height: HEIGHT_PX,
      legend: { show: false },
      cursor: { show: false },
      scales: {
        x: { time: false, ...(isCount && { range: [x[0] - 0.5, x[x.length - 1] + 0.5] }) },
        y: {
          range: (_, least, most) => [
            Math.min(1.1 * least, 0),
            top ?? (Math.max(1.1 * most, 0) || Number(least >= 0)),
          ],
        },
      },
      axes: [
        { ...AXIS, size: 28, ...(isCount && { incrs: [1, 2, 5, 10, 20, 50, 100, 1000] }) },
        { ...AXIS, size: 44 },
      ],
      series: [
        {},
        {
          stroke: "#5fd4c4",
          fill: "#5fd4c422",
          width: 2,
          points: { show: isCount, size: 7, fill: "#5fd4c4" },
        },
        { stroke: "#ffc857", dash: [6, 4], points: { show: false } },
        { stroke: "#ff7a7f", paths: () => null, points: { show: true, size: 9, fill: "#ff7a7f" } },
      ],
    };
    const warnings = y.map((value, at) => (flagged?.[at] ? value : null));
    return new uPlot(options, [x, y, x.map(() => limit ?? null), warnings], figures[index]);
  });
  return () => {
    for (const plot of drawn) plot.destroy();
  };
}
