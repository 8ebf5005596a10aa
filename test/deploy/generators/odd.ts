// Names, comments and labels that would break generated code or a page if they were not kept as text.

export const ODD_TEXT =
  'Ends */ a `comment` with ${x}, "quotes", it\'s \\ and </script><img src=x onerror=alert(1)>';
export const ODD_LABELS = ['*/', '`${a}`', '</script>', 'it\'s "so"', 'line\nbreak', '{{$guid}}', '‹x›'];

const quote = (text: string) => `$odd$${text}$odd$`;

export const ODD_SQL = `
create schema "../odd";
create type "../odd"."*/ mood" as enum (${ODD_LABELS.map(quote).join(', ')});
create type "../odd".pair as ("</script>" int, "class" text);

create function "../odd"."we""ird */ name"("a""b */" text, "default" "../odd"."*/ mood", "constructor" int default 7)
returns table ("a'b\`" text, "2nd" "../odd"."*/ mood", "new" int, "*/" "../odd".pair[])
language sql as $$ select $1, $2, $3, array[(1, 'x')::"../odd".pair] $$;
comment on function "../odd"."we""ird */ name" is ${quote(`${ODD_TEXT}\n${ODD_TEXT}\nHTTP POST /api/odd`)};

create function "../odd".delete(_mood "../odd"."*/ mood") returns "../odd"."*/ mood" return _mood;
comment on function "../odd".delete is 'HTTP GET /api/delete';
create function "../odd".fetch() returns int return 1;
comment on function "../odd".fetch is 'HTTP GET /api/fetch';
create function "../odd"."1"() returns int return 2;
comment on function "../odd"."1" is 'HTTP GET /api/a"b\`c/{free}';
create function "../odd"."čaj"(_rest text) returns text return _rest;
comment on function "../odd"."čaj" is 'HTTP GET /api/čaj/{*rest}';
`;
