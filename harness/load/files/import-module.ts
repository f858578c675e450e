import { fileURLToPath } from 'node:url';

const OWN_FOLDER = new URL('../../../', import.meta.url).href;

/** The default export of a module, given by its file URL. A user's may be TypeScript, and may import 'wireproof'. */
export async function importModule(url: string): Promise<unknown> {
  if (url.startsWith(OWN_FOLDER)) return (await import(url)).default;
  const [{ createJiti }, wireproof] = await Promise.all([import('jiti'), import('../../index.js')]);
  const loader = createJiti(import.meta.url, { virtualModules: { wireproof }, fsCache: false });
  return loader.import(fileURLToPath(url), { default: true });
}
