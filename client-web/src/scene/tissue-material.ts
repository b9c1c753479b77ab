import {
  Color,
  Data3DTexture,
  LinearFilter,
  MathUtils,
  MeshPhysicalMaterial,
  type MeshPhysicalMaterialParameters,
  RepeatWrapping,
  Vector3,
  Vector4,
} from "three";
import { TEXTURE_FUNCTIONS, type Texture } from "./textures.ts";

/** The most that a frame has. */
export const MOST_INCISIONS = 24;

export const BLOOD_COLOUR = new Color(0.15, 0.002, 0.003);
export const BILE_COLOUR = new Color(0.13, 0.105, 0.004);

/** What all the tissue of one model shares. */
export type TissueUniforms = ReturnType<typeof tissueUniforms>;

export function tissueUniforms(bodyScale: number) {
  return {
    bodyScale: { value: bodyScale },
    showsStrain: { value: false },
    strainLimit: { value: 1 },
    incisionCount: { value: 0 },
    /** The ends of each segment at rest, in millimetres as on an organ. */
    incisionEndsMm: { value: new Float32Array(6 * MOST_INCISIONS) },
    hasBurns: { value: false },
    /** How burnt the tissue is, in a box round it at rest. */
    burns: { value: noise },
    burnCornerMm: { value: new Vector3() },
    burnSizeMm: { value: new Vector3() },
  };
}

const NOISE_SIDE = 32;

const VERTEX_DECLARATIONS = /* glsl */ `
  attribute vec3 restPosition;
  attribute float hollow;
  attribute float strain;
  attribute float level;
  attribute vec3 wound;
  attribute vec2 stain;
  varying vec2 vStain;
  #ifdef USE_COLOR
    attribute vec4 textureAmounts;
  #else
    uniform vec4 textureAmounts;
  #endif
  varying vec4 vTextureAmounts;
  varying vec3 vWound;
  varying float vLevel;
  varying float vStrain;
  uniform float bodyScale;
  varying vec3 vRestMm;
  varying float vHollowMm;
`;

const VERTEX_DETAIL = /* glsl */ `
  vRestMm = restPosition * 1000.0 / bodyScale;
  vStrain = strain;
  vLevel = level;
  vWound = wound;
  vStain = stain;
  vTextureAmounts = textureAmounts;
  vHollowMm = hollow * 1000.0 / bodyScale;
`;

const FRAGMENT_DECLARATIONS = /* glsl */ `
  const int NOISE_SIDE = ${NOISE_SIDE};
  uniform highp sampler3D noise;
  uniform int incisionCount;
  uniform vec3 incisionEndsMm[${2 * MOST_INCISIONS}];
  varying vec4 vTextureAmounts;
  uniform bool hasBurns;
  uniform highp sampler3D burns;
  uniform vec3 burnCornerMm;
  uniform vec3 burnSizeMm;
  varying vec2 vStain;
  uniform bool showsStrain;
  uniform float strainLimit;
  varying vec3 vWound;
  varying float vLevel;
  varying float vStrain;
  varying vec3 vRestMm;
  varying float vHollowMm;

  // Four channels from -0.5 to 0.5. The lattice is turned, so that no row of it lines up with a body.
  vec4 noiseAt(float cellMm) {
    const mat3 turn = mat3(0.36, 0.48, -0.8, -0.8, 0.6, 0.0, 0.48, 0.64, 0.6);
    vec3 cell = turn * vRestMm / cellMm;
    vec3 within = fract(cell);
    cell = floor(cell) + within * within * (3.0 - 2.0 * within) + 0.5;
    return texture(noise, cell / ${NOISE_SIDE}.0) - 0.5;
  }

  // A thin film only tints. A thick one hides the tissue, and says so.
  float stainWith(inout vec3 colour, vec3 fluid, vec3 tint, float amount) {
    colour *= mix(vec3(1.0), tint, smoothstep(0.12, 0.4, amount));
    float cover = smoothstep(0.5, 0.68, amount);
    colour = mix(colour, fluid * (1.5 - 0.55 * amount), 0.94 * cover);
    return cover;
  }

  float distanceToIncisionMm() {
    float leastMm = 9.0;
    for (int at = 0; at < incisionCount; at++) {
      vec3 offset = vRestMm - incisionEndsMm[2 * at];
      vec3 along = incisionEndsMm[2 * at + 1] - incisionEndsMm[2 * at];
      float share = saturate(dot(offset, along) / max(dot(along, along), 1e-9));
      leastMm = min(leastMm, length(offset - share * along));
    }
    return leastMm;
  }

  ${TEXTURE_FUNCTIONS}
`;

const FRAGMENT_COLOUR = /* glsl */ `
  vec4 blotches = noiseAt(15.0);
  vec4 ripples = noiseAt(3.7);
  // The finest grain fades before it gets smaller than a pixel, where it would sparkle.
  vec4 lobules = noiseAt(0.9) * smoothstep(1.1, 0.35, length(fwidth(vRestMm)));
  diffuseColor.rgb *= 1.0 + 0.20 * blotches.a + 0.12 * ripples.a + 0.24 * lobules.a;
  diffuseColor.gb *= 1.0 + 0.16 * blotches.r;
  vec3 tilt = vec3(0.0);
  #ifdef TEXTURED
    tilt = addTexture(diffuseColor.rgb, vTextureAmounts * (1.0 - vWound.x), blotches, ripples, lobules);
  #endif
  // Inside a wound the tissue is raw and grainy. A thin line of blood shows a lip, even while it is shut.
  diffuseColor.rgb *= mix(vec3(1.0), vec3(1.45, 0.95, 0.85) * (1.0 + 0.7 * lobules.g + 0.4 * ripples.g), vWound.x);
  float blood = max(smoothstep(0.78, 0.95, vWound.y), 1.0 - smoothstep(0.3, 0.7, distanceToIncisionMm()));
  diffuseColor.rgb = mix(diffuseColor.rgb, vec3(0.09, 0.002, 0.003), blood);
  // A burn blanches the tissue, and chars it in places.
  float burn = vWound.z * max(0.3 * vWound.x, 0.85 * smoothstep(0.25, 0.7, vWound.y));
  float charring = smoothstep(0.8, 1.0, max(vWound.y, 0.62 + ripples.b + 0.5 * lobules.b));
  diffuseColor.rgb = mix(diffuseColor.rgb, mix(vec3(0.42, 0.27, 0.15), vec3(0.02, 0.012, 0.008), charring), burn);
  if (hasBurns) {
    float level = textureLod(burns, (vRestMm - burnCornerMm) / burnSizeMm, 0.0).r;
    level *= 1.0 + 0.3 * ripples.g + 0.25 * lobules.r;
    vec3 crust = mix(vec3(0.3, 0.17, 0.1), vec3(0.03, 0.014, 0.008), smoothstep(0.5, 0.9, level + 0.3 * lobules.b));
    diffuseColor.rgb = mix(diffuseColor.rgb, crust, 0.9 * smoothstep(0.38, 0.6, level));
  }
  vec2 stains = vStain * (1.0 + 0.9 * ripples.r + 0.5 * blotches.b + 0.3 * lobules.g);
  float wetness = max(
    stainWith(diffuseColor.rgb, ${glslOf(BILE_COLOUR)}, vec3(0.85, 0.9, 0.2), min(stains.y, 1.4)),
    stainWith(diffuseColor.rgb, ${glslOf(BLOOD_COLOUR)}, vec3(0.8, 0.36, 0.36), min(stains.x, 1.4)));
  if (showsStrain) {
    // Slate, through teal to yellow at the limit, and red past it. The page's key has the same.
    float share = vStrain / strainLimit;
    vec3 low = mix(vec3(0.035, 0.055, 0.16), vec3(0.015, 0.33, 0.3), saturate(2.0 * share));
    vec3 ramp = mix(low, vec3(0.9, 0.72, 0.03), saturate(2.0 * share - 1.0));
    diffuseColor.rgb = mix(ramp, vec3(0.9, 0.02, 0.03), smoothstep(0.98, 1.02, share));
  }
  if (vLevel > 0.5) {
    // From the coarsest tets of an adaptive front to its finest. The page's key has the same.
    const vec3 levels[4] = vec3[](vec3(0.05, 0.13, 0.45), vec3(0.05, 0.42, 0.25), vec3(0.9, 0.5, 0.03), vec3(0.9, 0.85, 0.7));
    diffuseColor.rgb = levels[min(int(vLevel - 0.5), 3)];
  }
  // Little light reaches the bottom of a dent or a fissure.
  float exposure = 1.0 - 0.72 * tanh(clamp(vHollowMm / 1.5, -0.3, 4.0));
  diffuseColor.rgb *= exposure;
`;

const FRAGMENT_RELIEF = /* glsl */ `
  vec3 relief = mat3(viewMatrix) * (tilt + 0.05 * blotches.xyz + 0.05 * ripples.xyz + 0.035 * lobules.xyz) * (1.0 + 3.0 * vWound.x);
  normal = normalize(normal + relief * (1.0 - 0.7 * wetness));
  clearcoatNormal = normal;
  #ifdef TEXTURED
    // A film of fluid breaks a lamp's one highlight into many.
    clearcoatNormal = normalize(normal + mat3(viewMatrix) * (0.45 * blotches.zxy + 0.5 * ripples.zxy + 0.3 * lobules.zxy));
    // Seen edge on, the film would mirror the dark, and outline each organ in black.
    vec3 toEye = normalize(vViewPosition);
    clearcoatNormal = normalize(clearcoatNormal + toEye * max(0.45 - dot(clearcoatNormal, toEye), 0.0));
  #endif
`;

const FRAGMENT_VEIL = /* glsl */ `
  #ifndef OPAQUE
    // Like glass: clear face on, denser at the rim, and with its highlights whole.
    float rim = pow(1.0 - abs(dot(nonPerturbedNormal, geometryViewDir)), 2.0);
    float glint = dot(clearcoatSpecularDirect + clearcoatSpecularIndirect, vec3(0.33));
    diffuseColor.a = saturate(diffuseColor.a + 0.6 * rim + 0.6 * glint + 0.5 * saturate(1.0 - exposure));
  #endif
`;

const noise = makeNoise();

function makeNoise(): Data3DTexture {
  const bytes = new Uint8Array(4 * NOISE_SIDE ** 3);
  // Seeded, so that everyone sees the same markings.
  MathUtils.seededRandom(1);
  for (let at = 0; at < bytes.length; at++) bytes[at] = 256 * MathUtils.seededRandom();
  const texture = new Data3DTexture(bytes, NOISE_SIDE, NOISE_SIDE, NOISE_SIDE);
  texture.minFilter = texture.magFilter = LinearFilter;
  texture.wrapS = texture.wrapT = texture.wrapR = RepeatWrapping;
  texture.needsUpdate = true;
  return texture;
}

function glslOf(colour: Color): string {
  return `vec3(${colour.toArray().join(", ")})`;
}

function after(source: string, chunk: string, addition: string): string {
  const include = `#include <${chunk}>`;
  if (!source.includes(include)) throw new Error(`three.js has no shader chunk ${chunk}`);
  return source.replace(include, `${include}\n${addition}`);
}

/**
 * Wet tissue, whose markings are fixed to rest positions and so stretch with it. With vertex
 * colours, the amounts of its texture come from the vertices too.
 */
export function tissueMaterial(
  uniforms: TissueUniforms,
  texture: Texture | undefined,
  parameters: MeshPhysicalMaterialParameters,
): MeshPhysicalMaterial {
  const material = new MeshPhysicalMaterial({
    roughness: 0.45,
    specularIntensity: 0.35,
    clearcoat: 1,
    clearcoatRoughness: 0.11,
  });
  if (texture) {
    material.defines = { ...material.defines, TEXTURED: "" };
    material.setValues({ roughness: 0.33, specularIntensity: 0.5, clearcoatRoughness: 0.12 });
  }
  material.setValues(parameters);
  material.onBeforeCompile = (shader) => {
    Object.assign(shader.uniforms, uniforms, {
      noise: { value: noise },
      textureAmounts: { value: new Vector4(...(texture ?? [])) },
    });
    const vertex = after(shader.vertexShader, "common", VERTEX_DECLARATIONS);
    shader.vertexShader = after(vertex, "begin_vertex", VERTEX_DETAIL);
    let fragment = after(shader.fragmentShader, "common", FRAGMENT_DECLARATIONS);
    fragment = after(fragment, "color_fragment", FRAGMENT_COLOUR);
    fragment = after(fragment, "clearcoat_normal_fragment_maps", FRAGMENT_RELIEF);
    shader.fragmentShader = after(fragment, "aomap_fragment", FRAGMENT_VEIL);
  };
  return material;
}
