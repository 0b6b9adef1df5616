/** Figures and lists, as the planners' sentences give them. */

export function figure(value: number): string {
  return value.toLocaleString('en-US', { maximumFractionDigits: 3 });
}

/** A share of nothing is 0. */
export function percent(share: number): string {
  return `${(100 * (share || 0)).toFixed(1)}%`;
}

/** A long list is cut after `most` names. */
export function someNames(names: readonly string[], most = 3): string {
  const shown = names.slice(0, most).join(', ');
  return names.length > most ? `${shown} and ${names.length - most} more` : shown;
}
