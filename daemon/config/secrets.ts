/** A configuration's secrets, as `show config` hides them and `apply` takes them back. */
import type { KeyPath, SourceDocument } from '../document/document.js';

/** Long enough to pass for a Two-Step secret, so that a masked file is still a valid one. */
export const MASK = '****************';

const SECRET_KEY = /^(password|secret|token)$/;
/** Elsewhere, a list or a policy of the user's may have such a name. */
const SECTIONS_WITH_SECRETS = ['neighbors', 'peer-groups', 'two-step', 'plugins'];

/** A copy, with each secret replaced. */
export function mapSecrets(
  value: unknown,
  replace: (secret: unknown, path: KeyPath) => unknown,
  path: KeyPath = [],
): unknown {
  if (path.length === 1 && !SECTIONS_WITH_SECRETS.includes(String(path[0]))) return value;
  const isKey = (at: number): boolean => SECRET_KEY.test(String(path.at(at)));
  if (typeof value !== 'object' || value === null) {
    return value !== undefined && (isKey(-1) || (typeof path.at(-1) === 'number' && isKey(-2)))
      ? replace(value, path)
      : value;
  }
  if (Array.isArray(value)) return value.map((item, at) => mapSecrets(item, replace, [...path, at]));
  return Object.fromEntries(
    Object.entries(value).map(([key, item]) => [key, mapSecrets(item, replace, [...path, key])]),
  );
}

export function maskedKeys({ value }: SourceDocument): KeyPath[] {
  const found: KeyPath[] = [];
  mapSecrets(value, (secret, path) => secret === MASK && found.push(path));
  return found;
}

export function checkUnmasked(document: SourceDocument): void {
  const [path] = maskedKeys(document);
  if (path) throw document.error(path, 'this is the mask that `show config` prints: write the real one');
}
