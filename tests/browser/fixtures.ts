import { existsSync, mkdtempSync, rmSync } from "node:fs";
import { tmpdir } from "node:os";
import { join, resolve } from "node:path";
import { fileURLToPath } from "node:url";
import {
  type Browser,
  type BrowserContext,
  type BrowserContextOptions,
  chromium,
} from "playwright-core";
import { afterAll, afterEach, beforeAll, beforeEach, expect } from "vitest";
import { makeModel, Server } from "./server.ts";
import { serveClientFrom, Visitor } from "./visitor.ts";

const USUAL_CHROMIUMS = [
  "/usr/bin/chromium",
  "/usr/bin/chromium-browser",
  "/usr/bin/google-chrome",
];
/** Small, since without a GPU every pixel costs. */
const WINDOW = { width: 720, height: 540 };

/** Playwright's own Chromium serves where the system has none. */
export function launch(...args: string[]): Promise<Browser> {
  const executablePath = process.env.CHROMIUM || USUAL_CHROMIUMS.find((path) => existsSync(path));
  return chromium.launch({ executablePath, args: ["--enable-unsafe-swiftshader", ...args] });
}

/** Gives each test of a file a fresh server, and fails it if a page reports an error. */
export class Theatre {
  server: Server;
  /** They run in the pages of this test, before the pages' own. */
  scripts: Parameters<BrowserContext["addInitScript"]>[0][] = [];
  private models: string[];
  private data: string;
  private secret: string | undefined;
  private options: string[];
  private browser: Browser;
  private visitors: Visitor[] = [];

  constructor({ withModel = true, secret = undefined, make = makeModel, options = [] } = {}) {
    [this.secret, this.options] = [secret, options];
    const folder = mkdtempSync(join(tmpdir(), "palpa-browser-"));
    beforeAll(async () => {
      this.models = withModel ? [make(folder)] : [];
      this.browser = await launch();
    });
    beforeEach(async () => {
      this.scripts = [];
      this.data = mkdtempSync(join(folder, "data-"));
      this.server = await Server.start(this.models, this.data, secret, undefined, options);
    });
    afterEach(async () => {
      const visitors = this.visitors.splice(0);
      await Promise.all(visitors.map(({ page }) => page.context().close()));
      await this.server?.stop();
      expect(visitors.flatMap((visitor) => visitor.errors)).toEqual([]);
    });
    afterAll(async () => {
      await this.browser?.close();
      rmSync(folder, { recursive: true });
    });
  }

  /** Starts a stopped server again, at the same address. */
  async restart(): Promise<void> {
    this.server = await Server.start(
      this.models,
      this.data,
      this.secret,
      this.server.url.host,
      this.options,
    );
  }

  async open(link: string, options: BrowserContextOptions = {}, browser = this.browser) {
    const context = await browser.newContext({ viewport: WINDOW, ...options });
    for (const script of this.scripts) await context.addInitScript(script);
    const build = process.env.PALPA_WEB_DIST;
    // As for the build script, a relative path starts at the repository's root.
    const folder = build && resolve(fileURLToPath(new URL("../..", import.meta.url)), build);
    if (folder) await serveClientFrom(folder, context, this.server.url.origin);
    const visitor = new Visitor(await context.newPage());
    this.visitors.push(visitor);
    await visitor.page.goto(new URL(link, this.server.url).href);
    return visitor;
  }

  async join(link = "/?quality=low", options: BrowserContextOptions = {}): Promise<Visitor> {
    const visitor = await this.open(link, options);
    await visitor.untilLive();
    return visitor;
  }
}
