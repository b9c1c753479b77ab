import { defineConfig } from "vite";

/** The running `palpa` that `npm run dev` stands in front of. */
const server = process.env.PALPA_SERVER ?? "http://127.0.0.1:8080";

export default defineConfig({
  // The content security policy allows nothing inline.
  build: {
    assetsInlineLimit: 0,
    chunkSizeWarningLimit: 1000,
    rolldownOptions: { input: ["index.html", "course.html", "case.html"] },
  },
  worker: { format: "es" },
  server: {
    proxy: {
      // The server refuses a foreign Host or Origin.
      "/api": { target: server, ws: true, changeOrigin: true, headers: { origin: server } },
    },
  },
});
