/** What the server and the case builder tell each other. All lengths are in metres. */

export type Point = [number, number, number];

export interface Part {
  name: string;
  /** Which of the files' labels, masks or surfaces it is. */
  selector: unknown;
  volume_ml: number | null;
  colour: string | null;
  preset: string | null;
  young_pa: number | null;
  fixed: boolean;
  included: boolean;
  /** Parts with the same one are welded, and so are all with none. */
  body: string | null;
  strand: boolean;
  /** The body that its own is bound to. */
  bed: string | null;
  /** The user has changed it. */
  edited: boolean;
}

export interface Tumour {
  name: string;
  site_m: Point;
  outward: Point;
  cover_m: number;
  radius_m: number;
  young_pa: number;
  /** Its place among the parts. */
  host: number;
}

export interface Port {
  role: string;
  at_m: Point;
  aim_m: Point;
}

/** What is not named here goes back to the server as it came. */
export interface Case {
  draft: {
    name: string;
    needs_units: boolean;
    units: string | null;
    /** In the files' own units, or in millimetres for images. */
    size: number[];
    element_size_m: number | null;
    anchor: string | null;
    notes: string[];
  };
  parts: Part[];
  tumours: Tumour[];
  organ: string | null;
  turn_degrees: Point;
  scale: number;
  held_share: number;
  painted_m: Point[];
  brush_radius_m: number;
  ports: Port[];
  laparoscopic: boolean;
  exercises: string[];
}

export interface Layout {
  case: Case;
  organs: string[];
  /** Whether the files are a volume mesh, which is used as it is. */
  meshed: boolean;
  /** One for each part, in base64: 32-bit floats, and 32-bit numbers. None while it lacks units. */
  shapes: { points_m: string; triangles: string }[];
}

export interface Palpation {
  name: string;
  cover_m: number;
  depth_m: number;
  over_n: number;
  without_n: number;
}

export interface Check {
  tets: number;
  warnings: string[];
  has_tumour: boolean;
  tumours: Palpation[];
}

export interface Preset {
  name: string;
  young_pa: number;
  source: string;
}

export function isSolid({ included, strand }: Part): boolean {
  return included && !strand;
}

export function centreOf({ site_m, outward, cover_m, radius_m }: Tumour): Point {
  return site_m.map((metres, axis) => metres - outward[axis] * (cover_m + radius_m)) as Point;
}
