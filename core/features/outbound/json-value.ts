import type { ValueType } from '../../manifest.ts';
import { isJson } from '../../values/json-scanner.ts';
import { parseArray, parseRecord, type TextArray } from '../../values/postgres-text.ts';
import { jsonString } from '../../values/write-json.ts';

/**
 * A parameter's value as exactly one JSON value. The writers of results will not do, since they trust their text to
 * be PostgreSQL's own, and a request may say `yes` or `+5`.
 */
export function jsonValue(value: TextArray[number] | undefined, type: ValueType): string {
  if (value === null || value === undefined) return 'null';
  if (Array.isArray(value)) return `[${value.map((element) => jsonValue(element, type)).join(',')}]`;

  switch (type.kind) {
    case 'boolean':
      return String(/^\s*(t|y|on|1)/i.test(value));
    case 'int2':
    case 'int4':
    case 'int8':
    case 'float':
    case 'numeric':
      return jsonOrString(value.trim().replace(/^\+?(-?)0*(?=\d)/, '$1'));
    case 'json':
      return jsonOrString(value);
    case 'array':
      return jsonValue(parseArray(value, type.delimiter), type.element);
    case 'composite': {
      const fields = parseRecord(value);
      return jsonObject(
        type.fields.map((field, index) => [field.name, jsonValue(fields[index], field.type)]),
      );
    }
    default:
      return jsonString(value);
  }
}

export function jsonOrString(text: string): string {
  return isJson(text) ? text : jsonString(text);
}

export function jsonObject(members: [key: string, json: string][]): string {
  return `{${members.map(([key, json]) => `${jsonString(key)}:${json}`).join(',')}}`;
}
