import { defineConfig } from "vite";

// scripts/build-web sets these from its flags.
const { HSSM_WEB_SERVER: server = "", HSSM_WEB_PIN: pin = "" } = process.env;

/** The page can reach its own origin, for its module, and the one server that it was built for. */
const connect = server ? `'self' ${new URL(server).origin}` : "'self'";

export default defineConfig({
  base: "./",
  define: {
    "import.meta.env.HSSM_SERVER": JSON.stringify(server),
    "import.meta.env.HSSM_PIN": JSON.stringify(pin),
    "import.meta.env.HSSM_CONNECT": JSON.stringify(connect),
  },
  worker: { format: "es" },
  // The policy allows nothing inline.
  build: { assetsInlineLimit: 0, modulePreload: false, reportCompressedSize: false },
});
