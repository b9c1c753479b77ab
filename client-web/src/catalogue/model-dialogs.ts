import { download, type Model, patch } from "../api.ts";
import { byId, setText } from "../ui/dom.ts";
import { onSubmit } from "../ui/failure.ts";

/** The dialogs that rename and download a model of the catalogue. */
export class ModelDialogs {
  private readonly name = byId<HTMLInputElement>("rename-name");
  private readonly withScan = byId<HTMLInputElement>("download-scan");
  private route = "";

  constructor(onRenamed: () => void) {
    this.connect("rename", async () => {
      await patch(this.route, { name: this.name.value });
      onRenamed();
    });
    this.connect("download", () => {
      const kind = new FormData(byId<HTMLFormElement>("download-form")).get("kind");
      return download(`${this.route}/${kind}?scan=${this.withScan.checked}`);
    });
  }

  rename(model: Model): void {
    this.name.value = model.name;
    this.show("rename", model);
    this.name.select();
  }

  download(model: Model): void {
    setText("download-name", model.name);
    // It is asked for each time anew.
    this.withScan.checked = false;
    byId("download-scan-choice").hidden = model.has_scan === false;
    byId("download-no-scan").hidden = model.has_scan !== false;
    setText("download-holds", model.has_scan ? "holds" : "may hold");
    this.show("download", model);
  }

  private show(id: string, model: Model): void {
    this.route = routeOf(model);
    setText(`${id}-error`, "");
    byId<HTMLDialogElement>(id).showModal();
  }

  private connect(id: string, act: () => Promise<void>): void {
    onSubmit(byId(`${id}-form`), `${id}-error`, async () => {
      const { route } = this;
      await act();
      // By now it may be open for another model.
      if (route === this.route) byId<HTMLDialogElement>(id).close();
    });
  }
}

export function routeOf({ id }: Model): string {
  return `models/${encodeURIComponent(id)}`;
}
