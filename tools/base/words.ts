/** Figures and lists, as sentences give them. */

export function formatNumber(value: number): string {
  // The first use of a locale takes longer than all else that `bonsai show` does.
  if (Number.isSafeInteger(value)) return String(value).replace(/\B(?=(\d{3})+$)/g, ',');
  return value.toLocaleString('en-US', { maximumFractionDigits: 3 });
}

/** A share of nothing is 0. A tiny share keeps two digits. */
export function percent(share: number): string {
  const value = 100 * (share || 0);
  return `${value >= 0.0001 && value < 0.1 ? value.toPrecision(2) : value.toFixed(1)}%`;
}

/** A long list is cut after `most` names. */
export function someNames(names: readonly string[], most = 3): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}

export const NOTHING_TO_SEND_TO = 'no site that is up has a prefix to send to';
export const NO_PREFIXES = 'no site has a prefix, so there are no entries to save';

/** As a clock shows it, or in days and hours. */
export function duration(seconds: number): string {
  const clock = new Date(1000 * seconds).toISOString().slice(11, 19);
  return seconds < 86_400 ? clock : `${Math.floor(seconds / 86_400)}d${clock.slice(0, 2)}h`;
}

export function counted(count: number, noun: string): string {
  return `${formatNumber(count)} ${noun}${count === 1 ? '' : 's'}`;
}

/** Control characters in a name or a peer's text would otherwise act on the terminal. */
export function printable(text: string): string {
  return text.replace(/\p{Cc}/gu, '?');
}
