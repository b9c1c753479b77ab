import { Group, type Object3D } from "three";
import type { Operator } from "../hands/operator.ts";
import type { People } from "../people.ts";
import { type Frame, toVector3 } from "../protocol.ts";
import type { Blend } from "../stream/playback.ts";
import { formatForce } from "../ui/format.ts";
import { disposeOf } from "./dispose.ts";
import { isScope, placementOf } from "./pivot.ts";
import { PortedModel } from "./ported-model.ts";
import { SpringModel } from "./spring-model.ts";
import { ToolModel, type ToolView, toolModelKey } from "./tool-model.ts";

/** The shortest shaft that goes through a port. */
const LONG_M = 0.05;

/** Keeps a model for each key that is asked for between two sweeps. */
class Shelf<Model extends Object3D> extends Group {
  private readonly models = new Map<string, Model>();
  private readonly wanted = new Set<string>();

  obtain(key: string, make: () => Model): Model {
    const model = this.models.get(key) ?? make();
    if (!this.models.has(key)) this.add(model);
    this.models.set(key, model);
    this.wanted.add(key);
    return model;
  }

  sweep(): void {
    for (const [key, model] of this.models) {
      if (this.wanted.has(key)) continue;
      disposeOf(model);
      this.models.delete(key);
    }
    this.wanted.clear();
  }
}

/**
 * Everyone's tools and springs. One's own are drawn where the hand is now, ahead of the server,
 * unless they are in a port, where a whole shaft may be held back.
 */
export class Instruments extends Group {
  private readonly tools = new Shelf<ToolModel | PortedModel>();
  private readonly springs = new Shelf<SpringModel>();

  constructor(
    private readonly people: People,
    private readonly operator: Operator,
    private readonly bodyScale: number,
  ) {
    super();
    this.add(this.tools, this.springs);
  }

  show(frames: Blend<Frame>): void {
    this.showTools(frames);
    this.showSprings(frames);
    this.tools.sweep();
    this.springs.sweep();
  }

  private showTools(frames: Blend<Frame>): void {
    const { ownId } = this.people;
    for (const tool of frames.to.tools) {
      const { clientId, toolId, shape } = tool;
      if (!shape || isScope(tool)) continue;
      if (tool.portM || clientId !== ownId)
        this.showTool(clientId, toolId, { ...tool, shape, ...placementOf(tool, frames) });
    }
    const { tool, kept } = this.operator;
    for (const own of [tool, ...kept.tools]) {
      const { view } = own;
      if (!view || ownId === undefined) continue;
      // A model of its own for one that is kept, since that has a button.
      const { label } = this.showTool(ownId, own === tool ? 0 : -own.id, view);
      if (own === tool) continue;
      label.text = "Holding";
      if (!label.hasButton) label.addRemoveButton("Let go", () => kept.letGo(own.id));
    }
  }

  private showTool(clientId: number, toolId: number, view: ToolView): ToolModel | PortedModel {
    const { people } = this;
    const key = [clientId, toolId, view.instrument, toolModelKey(view)].join();
    const colour = people.colourOf(clientId);
    const Model = view.instrument && view.shape.lengthM >= LONG_M ? PortedModel : ToolModel;
    const model = this.tools.obtain(key, () => new Model(view, colour));
    model.show(view);
    model.label.text = clientId === people.ownId ? "" : people.nameOf(clientId);
    return model;
  }

  private showSprings({ from, to, share }: Blend<Frame>): void {
    const { people, operator } = this;
    const unconfirmed = operator.springs.unconfirmed;
    for (const spring of unconfirmed ? [...to.springs, unconfirmed] : to.springs) {
      const { clientId, springId } = spring;
      const own = clientId === people.ownId;
      const before =
        from.springs.find((s) => s.clientId === clientId && s.springId === springId) ?? spring;
      const hook = toVector3(before.positionM).lerp(toVector3(spring.positionM), share);
      const pin = toVector3(before.targetM).lerp(toVector3(spring.targetM), share);
      const model = this.springs.obtain(`${clientId},${springId}`, () => {
        const made = new SpringModel(people.colourOf(clientId), this.bodyScale);
        if (own)
          made.label.addRemoveButton("Remove spring", () => operator.springs.remove(springId));
        return made;
      });
      model.show(hook, (own && operator.springs.pinOf(springId)) || pin);
      const force = formatForce(toVector3(spring.forceN).length());
      model.label.text = own ? force : `${people.nameOf(clientId)} · ${force}`;
    }
  }
}
