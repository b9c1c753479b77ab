import { type Camera, MathUtils, Vector3 } from "three";
import { CSS2DObject } from "three/addons/renderers/CSS2DRenderer.js";

/** In CSS pixels: the room that a tag with a button needs to its right, and above and below. */
const ROOM_PX = { across: 125, along: 20 };

/** A tag that follows a point of the scene. */
export class Label extends CSS2DObject {
  private readonly words = document.createElement("bdi");

  constructor(colour: string) {
    super(document.createElement("div"));
    this.element.className = "label";
    this.element.style.setProperty("--person", colour);
    this.element.append(this.words);
    this.center.set(0, 0.5);
  }

  /** Always shown as text, since other people choose it. An empty label is hidden. */
  set text(text: string) {
    if (this.words.textContent !== text) this.words.textContent = text;
    this.visible = text !== "";
  }

  get hasButton(): boolean {
    return this.element.querySelector("button") !== null;
  }

  addRemoveButton(name: string, onClick: () => void): void {
    const button = document.createElement("button");
    button.textContent = "×";
    button.ariaLabel = button.title = name;
    button.addEventListener("click", onClick);
    this.element.append(button);
    this.onAfterRender = (_renderer, _scene, camera) => this.keepInSight(camera);
  }

  /** A button must stay in reach, wherever its point goes. */
  private keepInSight(camera: Camera): void {
    const layer = this.element.parentElement;
    if (!layer) return;
    const [width, height] = [layer.clientWidth, layer.clientHeight];
    const place = this.getWorldPosition(new Vector3()).project(camera);
    const [x, y] = [((1 + place.x) * width) / 2, ((1 - place.y) * height) / 2];
    const right = MathUtils.clamp(x, 0, width - ROOM_PX.across) - x;
    const down = MathUtils.clamp(y, ROOM_PX.along, height - ROOM_PX.along) - y;
    this.element.style.translate = `${right}px ${down}px`;
  }
}
