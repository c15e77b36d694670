import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { gzipSync } from 'node:zlib';

const fromRoot = (path) => fileURLToPath(new URL(`../../${path}`, import.meta.url));

/** The gateway sends these as they are, so that its one thread compresses nothing. */
const precompress = {
  name: 'precompress',
  writeBundle({ dir }, bundle) {
    for (const [name, { code, source }] of Object.entries(bundle)) {
      if (/\.(js|css)$/.test(name))
        writeFileSync(join(dir, `${name}.gz`), gzipSync(code ?? source, { level: 9 }));
    }
  },
};

export default {
  base: './',
  plugins: [precompress],
  resolve: { alias: [{ find: /^#([a-z-]+)$/, replacement: fromRoot('libs/$1/src/index.ts') }] },
  build: {
    outDir: fromRoot('dist/dashboard'),
    emptyOutDir: true,
    reportCompressedSize: false,
    // The browser tests hold the first page to its budget, in gzipped bytes.
    chunkSizeWarningLimit: 1000,
    rolldownOptions: {
      // The page takes only what it names from a lib, so the parts that need Node stay out.
      external: [/^node:/],
      treeshake: { moduleSideEffects: (id, isExternal) => !isExternal && !id.startsWith(fromRoot('libs/')) },
      // "use client" means nothing without server rendering.
      checks: { moduleLevelDirective: false },
    },
  },
};
