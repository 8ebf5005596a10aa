// The four reports. Their columns have NpgsqlRest's names, so that its dashboards keep working.

import type { ScalarKind } from '../../manifest.ts';

export type ReportName = 'routines' | 'tables' | 'indexes' | 'activity';

export interface Report {
  columns: [name: string, kind: ScalarKind, expression: string][];
  /** `$1` is the pattern of schemas. */
  from: string;
}

const span = (interval: string) => `trim(leading '@ ' from justify_interval(${interval})::text)`;
const percent = (part: string, rest: string) => `round(${part} * 100.0 / nullif(${part} + ${rest}, 0), 2)`;
const IN_SCHEMAS = "where s.schemaname similar to coalesce($1, '%')";

export const REPORTS: Record<ReportName, Report> = {
  routines: {
    columns: [
      ['oid', 'int8', 's.funcid'],
      ['schema', 'text', 's.schemaname'],
      ['name', 'text', 's.funcname'],
      [
        'signature',
        'text',
        "concat_ws(' ', (pg_identify_object(p.tableoid, p.oid, 0)).type, p.oid::regprocedure)",
      ],
      ['calls', 'int8', 's.calls'],
      ['total_time', 'text', span('make_interval(secs => s.total_time / 1000)')],
      ['self_time', 'text', span('make_interval(secs => s.self_time / 1000)')],
    ],
    from: `pg_stat_user_functions s join pg_proc p on p.oid = s.funcid ${IN_SCHEMAS} order by 2, 3`,
  },

  tables: {
    columns: [
      ['schema', 'text', 'schemaname'],
      ['name', 'text', 'relname'],
      ['live_tuples', 'int8', 'n_live_tup'],
      ['dead_tuples', 'int8', 'n_dead_tup'],
      ['dead_tuple_percent', 'numeric', percent('n_dead_tup', 'n_live_tup')],
      ['total_size', 'text', 'pg_size_pretty(pg_total_relation_size(relid))'],
      ['table_size', 'text', 'pg_size_pretty(pg_relation_size(relid))'],
      ['index_size', 'text', 'pg_size_pretty(pg_indexes_size(relid))'],
      ['sequential_scans', 'int8', 'seq_scan'],
      ['index_scans', 'int8', 'idx_scan'],
      ['index_scan_percent', 'numeric', percent('idx_scan', 'seq_scan')],
      ['inserts_count', 'int8', 'n_tup_ins'],
      ['updates_count', 'int8', 'n_tup_upd'],
      ['deletes_count', 'int8', 'n_tup_del'],
      ['last_vacuum', 'timestamptz', 'last_vacuum'],
      ['last_autovacuum', 'timestamptz', 'last_autovacuum'],
      ['last_analyze', 'timestamptz', 'last_analyze'],
      ['last_autoanalyze', 'timestamptz', 'last_autoanalyze'],
      ['total_vacuums', 'int8', 'vacuum_count + autovacuum_count'],
      ['total_analyzes', 'int8', 'analyze_count + autoanalyze_count'],
    ],
    from: `pg_stat_user_tables s ${IN_SCHEMAS} order by 1, 2`,
  },

  indexes: {
    columns: [
      ['schema', 'text', 's.schemaname'],
      ['table', 'text', 's.relname'],
      ['index', 'text', 's.indexrelname'],
      ['is_unique', 'boolean', 'i.indisunique'],
      ['is_primary', 'boolean', 'i.indisprimary'],
      ['scans', 'int8', 's.idx_scan'],
      // By way of JSON, because PostgreSQL 15 lacks the column.
      ['last_scan', 'timestamptz', "(to_json(s) ->> 'last_idx_scan')::timestamptz"],
      ['tuples_fetched', 'int8', 's.idx_tup_fetch'],
      ['definition', 'text', 'pg_get_indexdef(s.indexrelid)'],
    ],
    from: `pg_stat_user_indexes s join pg_index i on i.indexrelid = s.indexrelid ${IN_SCHEMAS} order by 1, 2, 3`,
  },

  activity: {
    columns: [
      ['pid', 'int4', 'pid'],
      ['user', 'text', 'usename'],
      ['app', 'text', 'application_name'],
      ['client_ip', 'text', 'host(client_addr)'],
      ['database', 'text', 'datname'],
      ['state', 'text', 'state'],
      ['wait_event_type', 'text', 'wait_event_type'],
      ['wait_event', 'text', 'wait_event'],
      ['state_duration', 'text', span('now() - state_change')],
      ['connection_age', 'text', span('now() - backend_start')],
      ['transaction_duration', 'text', span('now() - xact_start')],
      [
        'query_duration',
        'text',
        `case state when 'active' then ${span('now() - query_start')}
           when 'idle' then format('finished %s ago', ${span('now() - state_change')}) else state end`,
      ],
      ['query_preview', 'text', 'left(query, 100)'],
      ['query', 'text', 'query'],
    ],
    // The queries of other databases on the same server are not this app's to show.
    from: 'pg_stat_activity where datname = current_database() and pid <> pg_backend_pid() order by state_change',
  },
};
