import { fileURLToPath } from 'node:url';
import { readScenario } from '../../tools/scenario/scenario.js';

export function examplePath(name: string): string {
  return fileURLToPath(new URL(`../../examples/${name}`, import.meta.url));
}

export const fivePe = readScenario(examplePath('five-pe.yaml'));
export const tangled = readScenario(examplePath('tangled.yaml'));
export const abilene = readScenario(examplePath('abilene.yaml'));
