import type { ComponentChildren } from "preact";
import { useState } from "preact/hooks";
import type { Column as TextColumn } from "../../words/columns.ts";
import { NOTHING, whole } from "../../words/numbers.ts";

export type Column<Row> = TextColumn<Row, ComponentChildren>;

interface Props<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  /** Further rows wait behind a button. */
  limit?: number;
}

export function Table<Row>({ label, columns, rows, limit = Infinity }: Props<Row>) {
  const [order, setOrder] = useState<{ by: number; rising: boolean }>();
  const [shown, more] = useFirst(order ? sorted(rows, columns[order.by], order.rising) : rows, limit);
  const sortBy = (by: number) => setOrder({ by, rising: order?.by === by ? !order.rising : !!columns[by]?.rising });
  return (
    <>
      <div class="sheet" role="group" aria-label={label} tabIndex={0}>
        <table aria-label={label}>
          <thead>
            <tr>
              {columns.map(({ title, value, kind = "number" }, index) => (
                <th
                  scope="col"
                  class={kind}
                  aria-sort={order?.by !== index ? undefined : order.rising ? "ascending" : "descending"}
                >
                  {value ? <button onClick={() => sortBy(index)}>{title}</button> : title}
                </th>
              ))}
            </tr>
          </thead>
          <tbody>
            {shown.map((row) => (
              <tr>
                {columns.map(({ cell, kind = "number" }) =>
                  kind === "subject" ? (
                    <th scope="row" class={kind}>
                      {cell(row)}
                    </th>
                  ) : (
                    <td class={kind}>{cell(row) ?? NOTHING}</td>
                  ),
                )}
              </tr>
            ))}
          </tbody>
        </table>
      </div>
      {more}
    </>
  );
}

/** Under its label as a heading. Draws nothing if it has no rows. */
export function TitledTable<Row>(props: Props<Row>) {
  return props.rows.length > 0 && [<h3>{props.label}</h3>, <Table {...props} />];
}

/** The first items, and a button for more while there are any. */
export function useFirst<Item>(items: Item[], first: number): [Item[], ComponentChildren] {
  const [limit, setLimit] = useState(first);
  const more = (
    <button class="button more" onClick={() => setLimit(limit * 10)}>
      Show more ({whole(items.length - limit)} left)
    </button>
  );
  return [items.slice(0, limit), items.length > limit && more];
}

function sorted<Row>(rows: Row[], column: Column<Row> | undefined, rising: boolean): Row[] {
  return rows.toSorted((first, second) => {
    const [a, b] = [column?.value?.(first) ?? null, column?.value?.(second) ?? null];
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    const order = typeof a === "number" && typeof b === "number" ? a - b : String(a).localeCompare(String(b));
    return rising ? order : -order;
  });
}

/** Named values in a row. One that is undefined is left out. */
export function Facts({ of }: { of: (readonly [name: string, value: ComponentChildren])[] }) {
  return (
    <dl class="facts">
      {of.map(
        ([name, value]) =>
          value !== undefined && (
            <div>
              <dt>{name}</dt>
              <dd>{value}</dd>
            </div>
          ),
      )}
    </dl>
  );
}
