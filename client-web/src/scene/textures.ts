/** How much a tissue shows of fat's lobules, of fine vessels, of muscle's fibres and of a liver's grain. */
export type Texture = [lobules: number, vessels: number, fibres: number, grain: number];

export const PLAIN: Texture = [0, 0, 0, 0];

/** The first match counts, so "gallbladder" comes before any "wall" or "duct". */
const TEXTURES: [RegExp, Texture][] = [
  [/\bfat|oment|adipose|mesenter/i, [1, 0.55, 0, 0]],
  [/gall|bladder/i, [0, 1, 0, 0]],
  [/stomach|gastric|bowel|colon|duoden|intestin/i, [0, 0.9, 0, 0]],
  [/arter|vein|vessel/i, [0, 0.45, 0, 0.9]],
  [/duct|ligament/i, [0, 0.45, 0, 0]],
  [/diaphragm|muscle/i, [0, 0.5, 1, 0]],
  [/wall|periton/i, [0, 0.85, 0.45, 0]],
  [/liver|hepat|spleen|kidney|parenchyma/i, [0, 0, 0, 1]],
];

/** A box trainer's parts are matt, and their colours meet in a sharp line. */
export function isManMade(tissueName: string): boolean {
  return /\b(box|board|peg|plastic|rubber|foam|silicone|gauze)s?\b/i.test(tissueName);
}

export function textureOf(tissueName: string): Texture {
  return TEXTURES.find(([pattern]) => pattern.test(tissueName))?.[1] ?? PLAIN;
}

/** Goes after the tissue shader's own declarations, whose noise it uses. */
export const TEXTURE_FUNCTIONS = /* glsl */ `
  // From the middle of the nearest lobule, in lobules, and how near its border is.
  vec4 lobuleAt(vec3 place) {
    vec3 corner = floor(place - 0.5);
    vec3 nearest = vec3(0.0);
    vec2 least = vec2(9.0);
    for (int at = 0; at < 8; at++) {
      vec3 cell = corner + vec3(at & 1, (at >> 1) & 1, at >> 2);
      vec3 offset = place - cell - 0.2 - 0.6 * texelFetch(noise, ivec3(cell) & (NOISE_SIDE - 1), 0).xyz;
      float reach = length(offset);
      if (reach < least.x) nearest = offset;
      least = vec2(min(reach, least.x), clamp(reach, least.x, least.y));
    }
    return vec4(nearest, 1.0 - smoothstep(0.0, 0.3, least.y - least.x));
  }

  // A vessel runs where a noise is nought. It tapers away where its width does.
  float vesselAt(float field, float width) {
    float blur = fwidth(field) + 0.002;
    return saturate(width / blur) * (1.0 - smoothstep(0.15 * width, max(width, 0.0) + blur, abs(field)));
  }

  // Tints the tissue, and returns the tilt of its surface.
  vec3 addTexture(inout vec3 colour, vec4 amounts, vec4 blotches, vec4 ripples, vec4 grain) {
    vec4 broad = noiseAt(31.0);
    vec4 middling = noiseAt(7.3);
    vec3 tilt = 0.16 * middling.xyz + 0.1 * ripples.xyz + 0.07 * grain.xyz;
    if (amounts.x > 0.02) {
      vec4 lobule = lobuleAt((vRestMm + 3.0 * middling.xyz + 1.2 * ripples.xyz) / 6.5);
      vec3 tint = mix(vec3(1.05, 1.0 + 0.3 * blotches.b, 0.8 + 0.7 * middling.a), vec3(0.86, 0.6, 0.4), lobule.w * saturate(0.6 + 1.6 * blotches.g));
      colour *= mix(vec3(1.0), tint, amounts.x);
      tilt += amounts.x * (0.75 * lobule.xyz * (1.0 - 0.7 * lobule.w) + 0.2 * ripples.yzx + 0.5 * blotches.xyz);
    }
    float trunks = vesselAt(broad.r + 0.12 * middling.r + 0.025 * ripples.r, 0.008 + 0.03 * broad.g);
    // Branches are widest where they leave a trunk.
    float branches = vesselAt(blotches.g + 0.2 * middling.g + 0.06 * ripples.g, 0.017 - 0.045 * abs(broad.r));
    float twigs = vesselAt(middling.b + 0.3 * ripples.b, 0.03 - 0.075 * abs(blotches.g));
    colour *= mix(vec3(1.0), vec3(1.0, 0.72, 0.72), amounts.y * smoothstep(0.2, 0.0, abs(broad.r)) * 0.6);
    colour = mix(colour, vec3(0.3, 0.02, 0.025), amounts.y * max(0.6 * branches, 0.4 * twigs));
    colour = mix(colour, vec3(0.17, 0.018, 0.04), amounts.y * 0.75 * trunks);
    if (amounts.z > 0.02) {
      vec3 along = vRestMm * vec3(0.6, 0.035, 0.05) + 1.5 * broad.xyz;
      vec4 fibres = textureLod(noise, along / float(NOISE_SIDE), 0.0) - 0.5;
      colour *= 1.0 + amounts.z * 0.5 * fibres.r;
      // Pale fascia lies over the muscle in patches.
      colour = mix(colour, vec3(0.62, 0.52, 0.47), amounts.z * 0.45 * smoothstep(-0.1, 0.4, broad.b + 0.3 * fibres.g));
      tilt.x += amounts.z * 0.15 * fibres.b;
    }
    // What is full of blood is browner and more purple in life than its colour in a legend.
    colour = mix(colour, dot(colour, vec3(0.33)) * vec3(1.05, 0.62, 0.68), 0.42 * amounts.w);
    colour *= 1.0 + amounts.w * (0.2 * grain.b + vec3(0.2, 0.3, 0.45) * broad.a);
    return tilt * min(dot(amounts, vec4(1.0, 1.0, 1.0, 0.6)), 1.0);
  }
`;
