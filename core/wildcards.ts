/**
 * Tests text against NpgsqlRest's patterns, in any letter case. `?` is one character and `*` any run of them;
 * in a pattern that also has `**`, a single `*` stops at a slash.
 */
export function wildcardMatcher(patterns: string[]): (text: string) => boolean {
  const expressions = patterns.map((pattern) => {
    const star = pattern.includes('**') ? '[^/]*' : '.*';
    const source = pattern.replace(/\*\*\/?|[*?$()+.[\\\]^{|}]/g, (token) => {
      if (token.startsWith('**')) return '.*';
      if (token === '*') return star;
      return token === '?' ? '.' : `\\${token}`;
    });
    return new RegExp(`^${source}$`, 'isu');
  });

  return (text) => expressions.some((expression) => expression.test(text));
}
