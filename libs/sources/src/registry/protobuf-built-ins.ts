/* The files that a registry has built in, and so never lists as references. protobufjs has most of `google/protobuf`. */

const OPTION_HOLDERS = ['File', 'Message', 'Field', 'Oneof', 'Enum', 'EnumValue', 'Service', 'Method'];
const MONTHS = 'JANUARY FEBRUARY MARCH APRIL MAY JUNE JULY AUGUST SEPTEMBER OCTOBER NOVEMBER DECEMBER';

/** Fields are numbered from 1, in the order given. */
function message(name: string, fields: string, more = ''): string {
  const numbered = fields.split(', ').map((field, at) => `${field} = ${at + 1};`);
  return `message ${name} { ${numbered.join(' ')} ${more} }`;
}

function choices(name: string, values: string): string {
  return `enum ${name} { ${values
    .split(' ')
    .map((value, at) => `${value} = ${at};`)
    .join(' ')} }`;
}

const using = (file: string): string => `import "google/protobuf/${file}.proto";`;

const GOOGLE_TYPES: Record<string, string> = {
  calendar_period: choices(
    'CalendarPeriod',
    'CALENDAR_PERIOD_UNSPECIFIED DAY WEEK FORTNIGHT MONTH QUARTER HALF YEAR',
  ),
  color:
    using('wrappers') +
    message('Color', 'float red, float green, float blue, google.protobuf.FloatValue alpha'),
  date: message('Date', 'int32 year, int32 month, int32 day'),
  datetime:
    using('duration') +
    message(
      'DateTime',
      'int32 year, int32 month, int32 day, int32 hours, int32 minutes, int32 seconds, int32 nanos',
      'oneof time_offset { google.protobuf.Duration utc_offset = 8; TimeZone time_zone = 9; }',
    ) +
    message('TimeZone', 'string id, string version'),
  dayofweek: choices(
    'DayOfWeek',
    'DAY_OF_WEEK_UNSPECIFIED MONDAY TUESDAY WEDNESDAY THURSDAY FRIDAY SATURDAY SUNDAY',
  ),
  decimal: message('Decimal', 'string value'),
  expr: message('Expr', 'string expression, string title, string description, string location'),
  fraction: message('Fraction', 'int64 numerator, int64 denominator'),
  interval:
    using('timestamp') +
    message('Interval', 'google.protobuf.Timestamp start_time, google.protobuf.Timestamp end_time'),
  latlng: message('LatLng', 'double latitude, double longitude'),
  localized_text: message('LocalizedText', 'string text, string language_code'),
  money: message('Money', 'string currency_code, int64 units, int32 nanos'),
  month: choices('Month', `MONTH_UNSPECIFIED ${MONTHS}`),
  phone_number: `message PhoneNumber { ${message('ShortCode', 'string region_code, string number')}
    oneof kind { string e164_number = 1; ShortCode short_code = 2; } string extension = 3; }`,
  postal_address: message(
    'PostalAddress',
    'int32 revision, string region_code, string language_code, string postal_code, string sorting_code, ' +
      'string administrative_area, string locality, string sublocality, repeated string address_lines, ' +
      'repeated string recipients, string organization',
  ),
  quaternion: message('Quaternion', 'double x, double y, double z, double w'),
  timeofday: message('TimeOfDay', 'int32 hours, int32 minutes, int32 seconds, int32 nanos'),
};

const file = (name: string, text: string): string => `syntax = "proto3"; package ${name}; ${text}`;

export const BUILT_IN: ReadonlyMap<string, string> = new Map([
  [
    'google/protobuf/descriptor.proto',
    file('google.protobuf', OPTION_HOLDERS.map((name) => `message ${name}Options {}`).join(' ')),
  ],
  [
    'confluent/type/decimal.proto',
    file('confluent.type', message('Decimal', 'bytes value, uint32 precision, int32 scale')),
  ],
  ...Object.entries(GOOGLE_TYPES).map(
    ([name, text]) => [`google/type/${name}.proto`, file('google.type', text)] as const,
  ),
]);
