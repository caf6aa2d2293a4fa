import type { ComponentChildren } from "preact";
import { useMemo, useState } from "preact/hooks";
import type { Column as TextColumn } from "../../words/columns.ts";
import { NOTHING, whole } from "../../words/numbers.ts";
import { changeView, useView, type ViewChange } from "./address.ts";

export interface Column<Row> extends TextColumn<Row, ComponentChildren> {
  /** Drawn in place of the title. */
  heading?: ComponentChildren;
}

interface Props<Row> {
  label: string;
  columns: Column<Row>[];
  rows: Row[];
  /** Further rows wait behind a button. */
  limit?: number;
}

export function Table<Row>({ label, columns, rows, limit = Infinity }: Props<Row>) {
  const { sorted, headings } = useSorting({ label, columns, rows });
  const [shown, more] = useFirst(sorted, limit);
  return (
    <>
      <div class="sheet" role="group" aria-label={label} tabIndex={0}>
        <table class="stacks" aria-label={label}>
          {headings}
          <Body columns={columns} rows={shown} />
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

export function Body<Row>({ columns, rows }: Pick<Props<Row>, "columns" | "rows">) {
  return (
    <tbody>
      {rows.map((row) => (
        <tr>
          {columns.map((column) => (
            <Cell column={column} row={row} />
          ))}
        </tr>
      ))}
    </tbody>
  );
}

function Cell<Row>({ column: { title, cell, kind = "number" }, row }: { column: Column<Row>; row: Row }) {
  const content = cell(row) ?? NOTHING;
  return kind === "subject" ? (
    <th scope="row" class={kind}>
      {content}
    </th>
  ) : (
    <td class={content === NOTHING ? `${kind} blank` : kind} data-title={title}>
      {content}
    </td>
  );
}

/** The rows in the order that the address gives, such as `sort-leaderboard=down:Cost`, and headings that change it. */
export function useSorting<Row>({ label, columns, rows }: Props<Row>, alongWithSort: ViewChange = {}) {
  const key = `sort-${label.toLowerCase().replaceAll(" ", "-")}`;
  const [, direction, title] = /^(up|down):(.*)$/s.exec(useView(key)) ?? [];
  const by = columns.find((column) => column.title === title);
  const rising = direction === "up";
  const value = by?.value;
  const sorted = useMemo(() => (value ? sortedBy(rows, value, rising) : rows), [rows, value, rising]);
  const sortBy = (column: Column<Row>) => {
    const up = column === by ? !rising : column.rising;
    changeView({ ...alongWithSort, [key]: `${up ? "up" : "down"}:${column.title}` });
  };
  const heading = (column: Column<Row>) => {
    const name = column.heading ?? column.title;
    const order = rising ? "ascending" : "descending";
    return (
      <th scope="col" class={column.kind ?? "number"} aria-sort={column === by ? order : undefined}>
        {column.value ? <button onClick={() => sortBy(column)}>{name}</button> : name}
      </th>
    );
  };
  const headings = (
    <thead>
      <tr>{columns.map(heading)}</tr>
    </thead>
  );
  return { sorted, headings };
}

const NATURAL_ORDER = new Intl.Collator("en", { numeric: true });

function sortedBy<Row>(rows: Row[], value: NonNullable<Column<Row>["value"]>, rising: boolean): Row[] {
  const valued = rows.map((row) => ({ row, value: value(row) ?? null }));
  valued.sort(({ value: a }, { value: b }) => {
    if (a === null || b === null) return Number(a === null) - Number(b === null);
    const order = typeof a === "number" && typeof b === "number" ? a - b : NATURAL_ORDER.compare(String(a), String(b));
    return rising ? order : -order;
  });
  return valued.map(({ row }) => row);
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
