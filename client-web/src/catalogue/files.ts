import { byId } from "../ui/dom.ts";
import { formatBytes, formatCount } from "../ui/format.ts";

/** A file, with its path from the folder that was dropped or chosen. */
export interface Picked {
  path: string;
  file: File;
}

export interface UploadLimits {
  bytes: number;
  files: number;
}

/** Files to upload, of which at most one is a scene. */
export class Bundle {
  readonly scene: Picked | undefined;
  private readonly files: Picked[];

  /** Throws what the server would refuse only after a long upload. */
  constructor(picked: Picked[], limits: UploadLimits) {
    const shown = picked.filter(({ path }) => !path.split("/").some(isHidden));
    const scenes = shown.filter(({ path }) => /\.toml$/i.test(path));
    this.scene = scenes[0];
    this.files = shown.filter((file) => file !== this.scene);
    if (scenes.length > 1) {
      const [first, second] = scenes.map(({ path }) => path);
      throw new Error(`both “${first}” and “${second}” are scene files; choose only one`);
    }
    if (this.files.length === 0) {
      throw new Error(
        this.scene
          ? "a scene file needs the files that it names; choose them with it, or their folder"
          : "there are no files in that; choose a segmentation, a DICOM folder, surfaces or a mesh",
      );
    }
    if (this.files.length > limits.files || this.bytes > limits.bytes) {
      const most = `${formatCount(limits.files, "file")} and ${formatBytes(limits.bytes)}`;
      throw new Error(`this server takes at most ${most}, and you chose ${this}`);
    }
  }

  toString(): string {
    return `${formatCount(this.files.length, "file")} of ${formatBytes(this.bytes)}`;
  }

  toForm(): FormData {
    const form = new FormData();
    if (this.scene) form.append("scene", this.scene.file, this.scene.path);
    for (const { file, path } of this.files) form.append("files", file, path);
    return form;
  }

  private get bytes(): number {
    return this.files.reduce((sum, { file }) => sum + file.size, 0);
  }
}

/** What systems leave in folders unasked. */
function isHidden(name: string): boolean {
  return name.startsWith(".") || ["__MACOSX", "Thumbs.db", "desktop.ini"].includes(name);
}

/** Takes what is dropped anywhere on the page, or chosen by its two buttons. */
export function listenForFiles(take: (files: Promise<Picked[]>) => void): void {
  for (const [button, id] of [
    ["choose-files", "file-field"],
    ["choose-folder", "folder-field"],
  ]) {
    const field = byId<HTMLInputElement>(id);
    byId(button).addEventListener("click", () => field.click());
    field.addEventListener("change", () => {
      take(Promise.resolve(chosenFiles(field)));
      // Or else the same files, chosen again, would be no change.
      field.value = "";
    });
  }
  const hasFiles = (event: DragEvent) => event.dataTransfer?.types.includes("Files");
  // Left to itself, the browser would leave the page to show the file.
  addEventListener("dragover", (event) => {
    if (!hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.add("dropping");
  });
  addEventListener("dragleave", () => document.body.classList.remove("dropping"));
  addEventListener("drop", (event) => {
    if (!event.dataTransfer || !hasFiles(event)) return;
    event.preventDefault();
    document.body.classList.remove("dropping");
    take(droppedFiles(event.dataTransfer));
  });
}

function chosenFiles(field: HTMLInputElement): Picked[] {
  return [...(field.files ?? [])].map((file) => ({
    path: file.webkitRelativePath || file.name,
    file,
  }));
}

/** Call it within the drop's event, after which the browser takes the items away. */
async function droppedFiles({ items }: DataTransfer): Promise<Picked[]> {
  const readings = [...items].map((item) => {
    const entry = item.webkitGetAsEntry();
    if (entry) return filesBelow(entry);
    const file = item.getAsFile();
    return file ? [{ path: file.name, file }] : [];
  });
  return (await Promise.all(readings)).flat();
}

async function filesBelow(entry: FileSystemEntry): Promise<Picked[]> {
  if (entry.isFile) {
    const file = await new Promise<File>((...ends) => (entry as FileSystemFileEntry).file(...ends));
    return [{ path: entry.fullPath.replace(/^\//, ""), file }];
  }
  const reader = (entry as FileSystemDirectoryEntry).createReader();
  let found: Picked[] = [];
  // Each call gives only some of a large folder.
  for (;;) {
    const entries = await new Promise<FileSystemEntry[]>((...ends) => reader.readEntries(...ends));
    if (entries.length === 0) return found;
    const shown = entries.filter(({ name }) => !isHidden(name));
    found = found.concat(...(await Promise.all(shown.map(filesBelow))));
  }
}
