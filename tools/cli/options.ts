/** Options that several commands share. */
import { type Command, InvalidArgumentError, Option } from 'commander';
import type { Api } from '../../daemon/api/service.js';

export interface JsonOptions {
  readonly json?: boolean;
}

export interface ApiOptions extends JsonOptions {
  readonly api: string;
  readonly apiTokenFile?: string;
  readonly apiCaFile?: string;
}

export function withJson(command: Command): Command {
  return command.option('--json', 'print JSON');
}

export function withApi(command: Command): Command {
  const api = new Option('--api <address>', "the router's API, as unix:PATH, ADDRESS:PORT or tls:HOST:PORT");
  const token = new Option('--api-token-file <file>', "the router's token, if it has one");
  const ca = new Option('--api-ca-file <file>', "for tls: the router's certificate, or its authority's");
  command.addOption(api.env('BONSAI_API').default('unix:bonsai.sock'));
  return withJson(command.addOption(token.env('BONSAI_API_TOKEN_FILE')).addOption(ca.env('BONSAI_API_CA_FILE')));
}

export async function useApi<T>(
  { api, apiTokenFile, apiCaFile }: ApiOptions,
  use: (api: Api) => Promise<T>,
): Promise<T> {
  const { ApiClient } = await import('../../daemon/api/client.js');
  const client = new ApiClient(api, { tokenFile: apiTokenFile, caFile: apiCaFile });
  try {
    return await use(client);
  } finally {
    client.close();
  }
}

/** A parser for an option that takes a number. */
export function numberFrom(
  lowest: number,
  highest = Number.POSITIVE_INFINITY,
  whole = false,
): (text: string) => number {
  return (text) => {
    const value = text.trim() === '' ? Number.NaN : Number(text);
    if (Number.isFinite(value) && value >= lowest && value <= highest && (!whole || Number.isInteger(value)))
      return value;
    const range = Number.isFinite(highest) ? `from ${lowest} to ${highest}` : `of at least ${lowest}`;
    throw new InvalidArgumentError(`It must be a ${whole ? 'whole ' : ''}number ${range}.`);
  };
}

export function wholeNumberFrom(lowest: number, highest?: number): (text: string) => number {
  return numberFrom(lowest, highest, true);
}

export function seedOption(): Option {
  return new Option('--seed <number>', 'the same seed gives the same run')
    .argParser(wholeNumberFrom(0, 2 ** 31 - 1))
    .default(1);
}

/** A parser for an option that takes some of the choices, with commas between them. */
export function someOf<Choice extends string>(choices: readonly Choice[]): (text: string) => Choice[] {
  return (text) => {
    const chosen = text === 'all' ? [...choices] : (text.split(',').map((word) => word.trim()) as Choice[]);
    if (chosen.every((word) => choices.includes(word))) return [...new Set(chosen)];
    throw new InvalidArgumentError(`The choices are ${choices.join(', ')} and all.`);
  };
}

export function examples(...lines: string[]): string {
  return `\nExamples:\n${lines.map((line) => `  ${line}`).join('\n')}`;
}
