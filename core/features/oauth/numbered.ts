/** Fills `{0}`, `{1}` and so on. As in .NET, for which existing settings are written, a doubled brace is one brace. */
export function fillNumbered(template: string, values: string[]): string {
  return template.replace(/\{\{|\}\}|\{(\d)\}/g, (whole, index: string | undefined) =>
    index === undefined ? whole.charAt(0) : (values[Number(index)] ?? whole),
  );
}
