// V8 takes an imported name for a variable, which it loads and checks at each use, but folds a module's own constants
// into the code that it compiles. So in the folders where speed counts, the build copies each import into a constant.
// That is safe because no files import each other in a circle, which the linter sees to.

const NAMED_IMPORT = /^import \{([^}]+)\} from ("\.[^"]+");/gm;

/** The names in this source whose value can change after they have been imported. */
export function exportedVariables(source) {
  return [...source.matchAll(/^export let (\w+)/gm)].map(([, name]) => name);
}

/** Takes a module as esbuild prints it, and keeps its line numbers. */
export function withConstantImports(code, variables) {
  return code.replace(NAMED_IMPORT, (_, list, file) => {
    const constants = [];
    const renamed = list.replace(/([\w$]+)(?: as ([\w$]+))?/g, (whole, exported, local = exported) => {
      if (variables.has(exported)) return whole;
      constants.push(` const ${local} = ${local}$;`);
      return `${exported} as ${local}$`;
    });
    return `import {${renamed}} from ${file};${constants.join('')}`;
  });
}
