CREATE TYPE mood AS ENUM ('calm', 'glad');
CREATE TABLE orders (
  id bigint PRIMARY KEY, small smallint, whole integer, ratio real, weight double precision, paid boolean,
  price numeric(10, 2), free numeric, cash money, name text, code char(3), ref uuid, doc jsonb, raw bytea, mood mood,
  day date, clock time(3), fine_clock time(6), zoned_clock timetz, stamp timestamp(3), fine_stamp timestamp(6),
  zoned timestamptz, endless timestamp, span interval, prices numeric(5, 2)[], days date[], place point, missing date
);
INSERT INTO orders VALUES (
  9007199254740993, -7, 70000, 19.99, 0.1, true,
  1234.50, 19.99, 5.25, 'Zoë', 'NL', '0b0e6f0a-3c1d-4c53-9d57-0f6f4a1e2b3c', '{"a": [1]}', '\x00ff', 'glad',
  '2024-03-15', '10:20:30.123', '10:20:30.123456', '10:20:30+02', '2024-03-15 10:20:30.123', '2024-03-15 10:20:30.123456',
  '2024-03-15 10:20:30.123456+02', 'infinity', '1 day 02:03:04.5', '{1.50,-2.25}', '{2024-03-15,1969-12-31}', '(1.5,2)', NULL
);

CREATE TABLE lines (id integer PRIMARY KEY, price numeric(5, 2));
INSERT INTO lines VALUES (1, 1.50), (2, 2.50), (3, 3.50);

CREATE TABLE outbox (id uuid PRIMARY KEY, aggregatetype text, aggregateid text, type text, payload jsonb);
INSERT INTO outbox VALUES
  ('00000000-0000-4000-8000-000000000001', 'order', 'o1', 'order.paid', '{"total": 19.99}'),
  ('00000000-0000-4000-8000-000000000002', 'order', 'o1', 'order.closed', NULL);
