import {
  BufferAttribute,
  BufferGeometry,
  Color,
  DynamicDrawUsage,
  Group,
  Mesh,
  type MeshPhysicalMaterialParameters,
} from "three";
import type { Field } from "../protocol.ts";
import type { Blend } from "../stream/playback.ts";
import { Skin } from "../stream/skin.ts";
import type { Snapshot } from "../stream/skinner.ts";
import { type Creased, woundsOf } from "../stream/wounds.ts";
import { findLevels } from "./front.ts";
import { isManMade, PLAIN, type Texture, textureOf } from "./textures.ts";
import {
  MOST_INCISIONS,
  type TissueUniforms,
  tissueMaterial,
  tissueUniforms,
} from "./tissue-material.ts";
import {
  blendOverBoundary,
  layersOf,
  outerTrianglesOf,
  type Sight,
  sortTriangles,
  type TissueParts,
} from "./tissue-parts.ts";

interface Looks {
  solid: Mesh;
  glass: Mesh;
}

/** Drawn just in front, since a tissue's own surface may lie in the boundary. */
const GLASS = {
  transparent: true,
  opacity: 0.2,
  depthWrite: false,
  polygonOffset: true,
  polygonOffsetFactor: -1,
};

const MATT = { roughness: 0.6, clearcoat: 0.1, clearcoatRoughness: 0.5 };
const DECAL = { ...MATT, polygonOffset: true, polygonOffsetFactor: -1, polygonOffsetUnits: -1 };

/** The deforming bodies: solid or see-through, whole or with tissues hidden. */
export class Organ extends Group {
  skin = Skin.ofVertices(0);
  restPositions = new Float32Array();
  parts: TissueParts = { bodies: [], inner: [] };
  readonly uniforms: TissueUniforms;
  private moving: Record<string, BufferAttribute> = {};
  private colours = new BufferAttribute(new Float32Array(), 3);
  /** All zero, unless the front is shown. */
  private levels = new BufferAttribute(new Float32Array(), 1);
  private stains = new BufferAttribute(new Float32Array(), 2);
  private shownSplit: Uint8Array | undefined;
  private readonly boundaries: Looks[];
  private readonly tissues: Looks[];
  /** On a man-made body, each lesser tissue is drawn over the boundary, so that its border is sharp. */
  private readonly decals = new Map<number, Looks>();

  constructor(
    public shape: Creased,
    bodyScale: number,
    private readonly field: Field | undefined,
  ) {
    super();
    this.uniforms = tissueUniforms(bodyScale);
    const looksOf = (look: MeshPhysicalMaterialParameters, texture: Texture): Looks => {
      const [solid, glass] = [look, { ...look, ...GLASS }].map((parameters) => {
        // A lone organ has nothing to be told apart from, and is spared the cost.
        const material = tissueMaterial(this.uniforms, field && texture, parameters);
        const mesh = new Mesh(new BufferGeometry(), material);
        // Its bounds change with every frame.
        mesh.frustumCulled = false;
        return mesh;
      });
      solid.castShadow = solid.receiveShadow = true;
      this.add(solid, glass);
      return { solid, glass };
    };
    const { surface } = shape;
    const { bodies } = sortTriangles(surface, field);
    this.boundaries = bodies.map(({ covering, tissues, encloses }) => {
      const isMatt = isManMade(surface.tissues[covering].name);
      for (const tissue of isMatt && !encloses ? tissues : [])
        if (tissue !== covering)
          this.decals.set(
            tissue,
            looksOf({ ...DECAL, color: surface.tissues[tissue].colour }, PLAIN),
          );
      return looksOf({ vertexColors: true, ...(isMatt && MATT) }, PLAIN);
    });
    this.tissues = surface.tissues.map(({ colour, name }) =>
      looksOf({ color: colour }, textureOf(name)),
    );
    bodies.forEach(({ encloses, tissues }, body) => {
      // A wall's roof would put all within it in the dark.
      for (const { solid } of [this.boundaries[body], ...tissues.map((at) => this.tissues[at])])
        solid.castShadow = !encloses;
    });
    this.reshape(shape);
  }

  /** Takes the surface of another epoch, which must then be revealed. The materials stay. */
  reshape(shape: Creased): void {
    this.shape = shape;
    this.restPositions = Float32Array.from(shape.surface.restPositionsM);
    const count = this.restPositions.length / 3;
    this.skin = Skin.ofVertices(count);
    this.parts = sortTriangles(shape.surface, this.field);
    this.moving = {
      position: new BufferAttribute(this.skin.positions, 3).setUsage(DynamicDrawUsage),
      normal: new BufferAttribute(this.skin.normals, 3).setUsage(DynamicDrawUsage),
      strain: new BufferAttribute(this.skin.strains, 1).setUsage(DynamicDrawUsage),
      hollow: new BufferAttribute(this.skin.hollows, 1).setUsage(DynamicDrawUsage),
    };
    this.colours = new BufferAttribute(new Float32Array(3 * count), 3);
    this.levels = new BufferAttribute(new Float32Array(count), 1);
    this.stains = new BufferAttribute(new Float32Array(2 * count), 2).setUsage(DynamicDrawUsage);
    const textures = shape.surface.tissues.map(({ name }) => textureOf(name));
    const attributes = {
      ...this.moving,
      restPosition: new BufferAttribute(this.restPositions, 3),
      wound: new BufferAttribute(woundsOf(shape), 3),
      textureAmounts: new BufferAttribute(blendOverBoundary(shape.surface, textures), 4),
      color: this.colours,
      level: this.levels,
      stain: this.stains,
    };
    const indices = [
      ...this.parts.bodies.map(({ outer }) => outer),
      ...this.parts.inner,
      ...[...this.decals.keys()].map((tissue) => outerTrianglesOf(shape.surface, tissue)),
    ];
    [...this.boundaries, ...this.tissues, ...this.decals.values()].forEach(
      ({ solid, glass }, part) => {
        solid.geometry.dispose();
        solid.geometry = glass.geometry = new BufferGeometry().setIndex(indices[part]);
        solid.geometry.attributes = { ...attributes };
      },
    );
  }

  reveal(sight: Sight): void {
    const { surface } = this.shape;
    const choose = ({ solid, glass }: Looks, isShown: boolean, isGlass: boolean): void => {
      solid.visible = isShown && !isGlass;
      glass.visible = isShown && isGlass;
    };
    const palette = surface.tissues.map(({ colour }) => new Color(colour).toArray());
    for (const looks of this.tissues) choose(looks, false, false);
    this.parts.bodies.forEach((body, index) => {
      const { boundary, tissues, glassy } = layersOf(body, this.parts.inner, sight);
      choose(this.boundaries[index], boundary, sight.seeThrough && !body.encloses);
      for (const tissue of body.tissues) {
        const [{ shell }, isHidden] = [surface.tissues[tissue], sight.hidden.includes(tissue)];
        const isShown = shell ? !isHidden : tissues.includes(tissue);
        choose(this.tissues[tissue], isShown, shell || tissue === glassy);
        const decal = this.decals.get(tissue);
        if (decal) choose(decal, boundary && !isHidden, sight.seeThrough);
        if (isHidden || decal) palette[tissue] = palette[body.covering];
      }
    });
    this.colours.copyArray(blendOverBoundary(surface, palette));
    this.colours.needsUpdate = true;
  }

  /** Colours the boundary by an adaptive front, or with none, as usual. Says whether that is new. */
  showFront(split: Uint8Array | undefined): boolean {
    const { tree } = this.shape.surface;
    if (!tree || split === this.shownSplit) return false;
    this.shownSplit = split;
    const levels = this.levels.array as Float32Array;
    if (split) findLevels(tree, split, levels);
    else levels.fill(0);
    this.levels.needsUpdate = true;
    return true;
  }

  /** Takes how much blood, and then bile, is on each of the stream's vertices. 1 hides the tissue. */
  stain(amountAt: (vertex: number, fluid: number) => number): void {
    const { stains, shape } = this;
    const streamed = stains.count - shape.lips.length;
    for (let at = 0; at < stains.count; at++) {
      const vertex = at < streamed ? at : shape.lips[at - streamed];
      stains.setXY(at, Math.min(amountAt(vertex, 0), 1.2), Math.min(amountAt(vertex, 1), 1.2));
    }
    stains.needsUpdate = true;
  }

  show({ from, to, share }: Blend<Snapshot>): void {
    this.skin.blend(from.floats, to.floats, share);
    for (const attribute of Object.values(this.moving)) attribute.needsUpdate = true;
    const { incisionCount, incisionEndsMm, bodyScale } = this.uniforms;
    const endsM = to.frame.cuts?.freshIncisionM.slice(0, 6 * MOST_INCISIONS) ?? [];
    incisionCount.value = Math.floor(endsM.length / 6);
    incisionEndsMm.value.set(endsM.map((metres) => (1000 * metres) / bodyScale.value));
  }
}
