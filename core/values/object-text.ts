/** An object from members that are JSON text already. */
export function objectText(members: Iterable<[key: string, json: string]>): string {
  return `{${Array.from(members, ([key, json]) => `${JSON.stringify(key)}:${json}`).join(',')}}`;
}
