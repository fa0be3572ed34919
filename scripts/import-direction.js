// An ESLint rule: imports in lib/ point one way, and no interceptor imports another.
import { dirname, relative, resolve, sep } from 'node:path';

const HEIGHTS = {
  'index.ts': 5,
  integrations: 4,
  api: 4,
  module: 3,
  interceptors: 2,
  pipeline: 1,
  errors: 0,
  redaction: 0,
  options: 0,
};

function problemOf([layer, folder], [targetLayer, targetFolder]) {
  if (layer === targetLayer) {
    return layer === 'interceptors' && folder !== targetFolder
      ? 'No interceptor imports another.'
      : undefined;
  }
  const [from, to] = [HEIGHTS[layer], HEIGHTS[targetLayer]];
  const isAllowed = targetLayer !== 'integrations' && (from > to || (from === 0 && to === 0));
  return isAllowed ? undefined : `${layer} must not import ${targetLayer}.`;
}

export default {
  create(context) {
    const partsOf = (path) => relative(resolve(context.cwd, 'lib'), path).split(sep);
    const check = ({ source }) => {
      if (!source?.value?.startsWith('.')) return;
      const target = resolve(dirname(context.filename), source.value);
      const message = problemOf(partsOf(context.filename), partsOf(target));
      if (message) context.report({ node: source, message });
    };
    return {
      ImportDeclaration: check,
      ImportExpression: check,
      ExportNamedDeclaration: check,
      ExportAllDeclaration: check,
    };
  },
};
