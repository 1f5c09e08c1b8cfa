// The part of Spark 3.5's SQL that reads, and some of what Databricks has added. It gives the nodes of ast.ts.
// `npm run build` makes the parser from it.
// Every token takes the white space after it. Operators become calls, so that they live in the table of functions.

{
  const node = (kind, fields) => ({ kind, at: offset(), ...fields });
  const call = (name, args, at = offset()) => ({ kind: 'call', at, name, args });
  const literal = (form, text) => node('literal', { form, text });
  const chain = (first, rest) => rest.reduce((left, [{ name, at }, right]) => call(name, [left, right], at), first);
  const applied = (first, steps) => steps.reduce((value, step) => step(value), first);
  const negated = (not, value) => (not ? call('not', [value]) : value);

  const unsupported = (construct) => error(`${construct} is not supported`);
  const joined = (fields) => {
    const join = node('join', { type: 'INNER', on: null, using: null, ...fields });
    return (left) => ({ ...join, left });
  };
  const everything = (from) => node('select', {
    ...{ distinct: false, items: [{ value: node('star', { path: [], except: [] }), aliases: null }], from, views: [] },
    ...{ where: null, groupBy: null, having: null, qualify: null, windows: [] },
  });
  const grouped = (form, parts) => ({ form, parts });

  const NEVER_A_COLUMN = new Set('select where case when then else end and or not'.split(' '));
  const NEVER_A_BARE_ALIAS = new Set(
    ('from where group having order sort cluster distribute limit offset union intersect except minus lateral window ' +
      'join inner left right full cross natural anti semi on using select as and or not when then else end ' +
      'pivot unpivot tablesample qualify').split(' '),
  );
  const ESCAPES = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a', '%': '\\%', _: '\\_' };
}

Statement = _ (NoQuery / "") @Query (";" _)*
NoQuery = word:("insert"i / "update"i / "delete"i / "merge"i / "create"i / "drop"i / "set"i) E
    { unsupported(`${word.toUpperCase()}, which is no query,`); }
Condition = _ @Expression
Schema = _ @(@Type !. / fields:Field|1.., Comma| { return { name: 'struct', fields }; })

// Queries

Query
  = ctes:("with"i E Recursive? @Cte|1.., Comma|)? body:Union orderBy:Order?
    windows:Windows? limit:("limit"i E @(Count / "all"i E { return null; }))? skip:("offset"i E @Count)? {
    if (windows && body.kind === 'select') body.windows.push(...windows);
    return node('query', { ctes: ctes ?? [], body, orderBy: orderBy ?? [], limit, offset: skip });
  }
Recursive = "recursive"i E !("as"i E) Name { unsupported('WITH RECURSIVE'); }
Count = @Integer ![-+*/] / !("all"i E) Expression { unsupported('A LIMIT or an OFFSET that is no plain number'); }
// All rows count as one partition, so to sort within partitions is to sort, and to distribute does nothing.
Order
  = "order"i E "by"i E @Sort|1.., Comma|
  / "cluster"i E "by"i E @Sort|1.., Comma|
  / ("distribute"i E "by"i E Expression|1.., Comma|)? "sort"i E "by"i E @Sort|1.., Comma|
  / "distribute"i E "by"i E Expression|1.., Comma| { return []; }
Cte = name:Name columns:Names? ("as"i E)? Open query:Query Close { return { name, columns, query }; }
Sort = value:Expression direction:(@("asc"i / "desc"i) E)? nulls:("nulls"i E @("first"i / "last"i) E)? {
  const descending = direction?.toLowerCase() === 'desc';
  return { value, descending, nullsFirst: nulls ? nulls.toLowerCase() === 'first' : !descending };
}

Union = first:Intersection rest:(operator:("union"i / "except"i / "minus"i) E all:SetQuantifier right:Intersection {
  const fields = node('set', { operator: /union/i.test(operator) ? 'UNION' : 'EXCEPT', all, right });
  return (left) => ({ ...fields, left });
})* { return applied(first, rest); }
Intersection = first:Term rest:("intersect"i E all:SetQuantifier right:Term {
  const fields = node('set', { operator: 'INTERSECT', all, right });
  return (left) => ({ ...fields, left });
})* { return applied(first, rest); }
SetQuantifier = word:(@("all"i / "distinct"i) E)? { return word?.toLowerCase() === 'all'; }
Term
  = Select
  / source:Values alias:Alias? { return everything(node('relation', { source, alias })); }
  / "table"i E source:(PipelineSource / Table) { return everything(node('relation', { source, alias: null })); }
  / "from"i E from:From views:LateralView* select:Select? {
    if (select?.from) unsupported('A second FROM');
    return { ...(select ?? everything(from)), from, views: [...views, ...(select?.views ?? [])] };
  }
  / Open @Query Close

Values = "values"i E rows:Expression|1.., Comma| {
  return node('values', { rows: rows.map((row) => (row.isRow ? row.args : [row])) });
}

Select
  = "select"i E Transform? distinct:("distinct"i E / "all"i E !(Comma / "from"i E) { return null; })?
    items:Item|1.., Comma| from:("from"i E @From)? views:LateralView* where:("where"i E @Expression)?
    groupBy:("group"i E "by"i E @GroupBy)? having:("having"i E @Expression)? before:Windows?
    qualify:("qualify"i E @Expression)? after:Windows? {
    const windows = [...(before ?? []), ...(after ?? [])];
    const clauses = { items, from, views, where, groupBy, having, qualify, windows };
    return node('select', { distinct: distinct !== null, ...clauses });
  }
Transform = "transform"i E Open Expression|1.., Comma| Close ("using"i / "row"i) E
  { unsupported('TRANSFORM with a script'); }
Windows = "window"i E @(name:Name "as"i E window:Window { return { name, window }; })|1.., Comma|

GroupBy = parts:(GroupingSets / Expression)|1.., Comma|
    suffix:("with"i E @("rollup"i / "cube"i) E / GroupingSets)? {
  if (suffix === null) return { keys: [], sets: grouped('all of', parts) };
  if (typeof suffix !== 'string' && (suffix.form !== 'each of' || parts.some((part) => !part.kind)))
    error('A comma is missing between the parts of GROUP BY');
  return typeof suffix === 'string'
    ? { keys: [], sets: grouped(suffix.toLowerCase(), parts) }
    : { keys: parts, sets: suffix };
}
GroupingSets
  = form:("rollup"i / "cube"i) E Open parts:GroupingSet|1.., Comma| Close { return grouped(form.toLowerCase(), parts); }
  / "grouping"i E "sets"i E Open parts:(GroupingSets / GroupingSet)|1.., Comma| Close
      { return grouped('each of', parts); }
GroupingSet = Open parts:Expression|.., Comma| Close &[,)] { return grouped('all of', parts); } / Expression

Item = value:Expression aliases:("as"i E @(Names / name:Name { return [name]; }) / name:BareAlias { return [name]; })? {
  return { value, aliases };
}
LateralView = "lateral"i E "view"i E outer:("outer"i E)? generator:Call alias:BareAlias?
    columns:("as"i E @Name|1.., Comma| / BareAlias|1.., Comma|)? {
  return { generator, outer: outer !== null, alias, columns };
}

// A comma binds as tightly as JOIN does.
From = first:Relation rest:(Join / Pivot / Unpivot)* { return applied(first, rest); }
Join
  = Comma isLateral:Lateral right:Relation { return joined({ isLateral, right }); }
  / natural:("natural"i E)? type:JoinType "join"i E isLateral:Lateral right:Relation
      on:("on"i E @Expression)? using:("using"i E @Names)?
      { return joined({ type, isLateral, right, on, using: natural ? 'natural' : using }); }
Lateral = word:("lateral"i E)? { return word !== null; }
JoinType
  = ("left"i E)? type:("semi"i / "anti"i) E { return type.toUpperCase(); }
  / type:("left"i / "right"i / "full"i) E ("outer"i E)? { return type.toUpperCase(); }
  / (("inner"i / "cross"i) E)? { return 'INNER'; }
Relation
  = ("lateral"i E &(Open / Name Open))? source:(Open @Query Close / Values / PipelineSource / Table) Sample?
      Watermark? alias:Alias? Watermark? { return node('relation', { source, alias }); }
  / Open from:From Close alias:Alias?
      { return alias ? node('relation', { source: everything(from), alias }) : from; }
Alias = name:("as"i E @Name / BareAlias) columns:Names? { return { name, columns }; }
Table = parts:Name|1.., "." _| args:(Open @Argument|.., Comma| Close)? {
  if (args) return call(parts.join('.').toLowerCase(), args);
  return node('table', { name: parts.at(-1), namespace: parts.slice(0, -1) });
}
Sample = "tablesample"i E Open { unsupported('TABLESAMPLE'); }

Pivot = "pivot"i E Open aggregates:Named|1.., Comma| "for"i E columns:OneOrMore
    "in"i E Open values:Named|1.., Comma| Close Close {
  const fields = node('pivot', { aggregates, columns, values });
  return (from) => ({ ...fields, from });
}
Named = value:Expression alias:("as"i E @Name / !("for"i E) @BareAlias)? { return { value, alias }; }
Unpivot = "unpivot"i E nulls:(@("include"i / "exclude"i) E "nulls"i E)? Open values:OneOrMore "for"i E name:Name
    "in"i E Open groups:UnpivotGroup|1.., Comma| Close Close alias:Alias? {
  const fields = node('unpivot', { keepsNulls: /include/i.test(nulls), values, name, groups });
  const relation = node('relation', { alias });
  return (from) => (alias ? { ...relation, source: everything({ ...fields, from }) } : { ...fields, from });
}
UnpivotGroup = columns:(Open @Path|1.., Comma| Close / path:Path { return [path]; }) alias:(("as"i E)? @Name)?
    { return { columns, alias }; }
OneOrMore = Names / name:Name { return [name]; }
Path = Name|1.., "." _|

// Expressions, from the loosest binding to the tightest

Expression = first:And rest:(("or"i E { return { name: 'or', at: offset() }; }) And)* { return chain(first, rest); }
And = first:Not rest:(("and"i E { return { name: 'and', at: offset() }; }) Not)* { return chain(first, rest); }
Not = ("not"i E / "!" _) value:Not { return call('not', [value]); } / Predicate

Predicate = value:Comparison test:Test? { return test ? test(value) : value; }
Test
  = not:("not"i E)? test:ManyPatterns { return (value) => test(value, not); }
  / not:("not"i E)? test:NegatableTest { return (value) => negated(not, test(value)); }
  / "is"i E not:("not"i E)? test:IsTest { return (value) => negated(not, test(value)); }
NegatableTest
  = "between"i E low:Comparison "and"i E high:Comparison {
    const at = offset();
    return (value) => call('and', [call('>=', [value, low], at), call('<=', [value, high], at)], at);
  }
  / "in"i E Open query:Query Close
      { const fields = node('subquery', { use: 'in', query }); return (value) => ({ ...fields, value }); }
  / "in"i E Open list:Expression|1.., Comma| Close
      { const at = offset(); return (value) => call('in', [value, ...list], at); }
  / name:("like"i / "ilike"i / "rlike"i / "regexp"i) E pattern:Comparison escape:("escape"i E @Text)? {
    const at = offset();
    return (value) => call(name.toLowerCase(), escape ? [value, pattern, escape] : [value, pattern], at);
  }
// NOT belongs to each pattern.
ManyPatterns
  = name:("like"i / "ilike"i) E which:("any"i / "some"i / "all"i) E Open patterns:Expression|1.., Comma| Close {
    const at = offset();
    const either = (left, right) => call(/all/i.test(which) ? 'and' : 'or', [left, right], at);
    return (value, not) =>
      patterns
        .map((pattern) => call(name.toLowerCase(), [value, pattern], at))
        .map((test) => (not ? call('not', [test], at) : test))
        .reduce(either);
  }
IsTest
  = ("null"i / "unknown"i) E { const at = offset(); return (value) => call('isnull', [value], at); }
  / truth:Boolean { return (value) => call('<=>', [value, truth], truth.at); }
  / "distinct"i E "from"i E other:Comparison
      { return (value) => call('not', [call('<=>', [value, other], other.at)], other.at); }

Comparison = first:BitOr
    rest:((name:("<=>" / "<=" / ">=" / "<>" / "!=" / "==" / "=" / "<" / ">") _ { return { name, at: offset() }; })
        BitOr)*
    { return chain(first, rest); }
BitOr = first:BitXor rest:((name:"|" !"|" _ { return { name, at: offset() }; }) BitXor)* { return chain(first, rest); }
BitXor = first:BitAnd rest:((name:"^" _ { return { name, at: offset() }; }) BitAnd)* { return chain(first, rest); }
BitAnd = first:Sum rest:((name:"&" _ { return { name, at: offset() }; }) Sum)* { return chain(first, rest); }
Sum = first:Product rest:((name:("+" / "-" / "||") _ { return { name, at: offset() }; }) Product)*
    { return chain(first, rest); }
Product = first:Unary
    rest:((name:(@[*/%] _ / @"div"i E) { return { name: name.toLowerCase(), at: offset() }; }) Operand)*
    { return chain(first, rest); }
// In `select * from json`, the star is no multiplication.
Operand = !("from"i E !"." !Comma) @Unary
Unary
  = Postfix
  / sign:[-+~] _ value:Unary { return call({ '-': 'negative', '+': 'positive', '~': '~' }[sign], [value]); }

Postfix = first:Primary steps:(
    "[" _ index:Expression "]" _ { const fields = node('index', { index }); return (base) => ({ ...fields, base }); }
  / "." _ name:Name { const fields = node('field', { name }); return (base) => ({ ...fields, base }); }
  / "::" _ type:Type { const fields = node('cast', { type, isTry: false }); return (value) => ({ ...fields, value }); }
  / ":" _ start:(LooseKey / JsonStep) rest:("." _ @LooseKey / JsonStep)* {
    const steps = [start, ...rest];
    const path = literal('string', JSON.stringify(steps));
    const ownName = steps.findLast((step) => step.key)?.key;
    return (json) => ({ ...call(':', [json, path], path.at), ownName });
  }
)* { return applied(first, steps); }
LooseKey = key:Name { return { key, ignoresCase: true }; }
JsonStep = "[" _ @(key:String { return { key }; } / index:Integer { return { index }; } / "*" _ { return {}; }) "]" _

Primary
  = Literal / Case / Cast / Special
  / "exists"i E Open query:Query Close { return node('subquery', { use: 'exists', query }); }
    / Call
  / parts:Name|2.., "." _| Open { unsupported(`The user function ${parts.join('.')}`); }
    / ChosenColumns
/ path:(@Name "." _)* "*" _ except:("except"i E Open !("select"i E) @Path|1.., Comma| Close)?
      { return node('star', { path, except: except ?? [] }); }
  / Open query:Query Close { return node('subquery', { use: 'value', query }); }
  / Open values:Argument|1.., Comma| Close
      { return values.length === 1 ? values[0] : { ...call('struct', values), isRow: true }; }
  / path:(@Quoted / word:Word !{ return NEVER_A_COLUMN.has(word.toLowerCase()); } { return word; })
      rest:("." _ @Name)* {
    return node('column', { path: [path, ...rest] });
  }

Case = "case"i E subject:Expression? branches:("when"i E @Expression "then"i E @Expression)+
    otherwise:("else"i E @Expression)? "end"i E {
  const pairs = branches.flatMap(([when, then]) => [subject ? call('=', [subject, when]) : when, then]);
  return call('case', otherwise ? [...pairs, otherwise] : pairs);
}
Cast = name:("cast"i / "try_cast"i) E Open value:Expression "as"i E type:Type Close {
  return node('cast', { value, type, isTry: name.length > 4 });
}

// Calls that have words between their arguments.
Special
  = "extract"i E Open field:(Text / word:Word { return literal('string', word); }) "from"i E value:Comparison Close
      { return call('date_part', [field, value]); }
  / "position"i E Open part:Comparison "in"i E whole:Comparison Close { return call('position', [part, whole]); }
  / ("substring"i / "substr"i) E Open value:Comparison "from"i E start:Comparison length:("for"i E @Comparison)? Close {
    return call('substring', length ? [value, start, length] : [value, start]);
  }
  / "overlay"i E Open value:Comparison "placing"i E part:Comparison "from"i E start:Comparison
      length:("for"i E @Comparison)? Close {
    return call('overlay', length ? [value, part, start, length] : [value, part, start]);
  }
  / "trim"i E Open side:(@("both"i / "leading"i / "trailing"i) E)? characters:(!("from"i E) @Comparison)?
      "from"i E value:Comparison Close {
    return call({ leading: 'ltrim', trailing: 'rtrim' }[side?.toLowerCase()] ?? 'trim',
        characters ? [characters, value] : [value]);
  }
  / name:("timestampadd"i / "timestampdiff"i / "dateadd"i / "datediff"i / "date_add"i / "date_diff"i) E
    Open unit:Word Comma first:Expression Comma second:Expression Close {
    return call(/add/i.test(name) ? 'timestampadd' : 'timestampdiff', [literal('string', unit), first, second]);
  }
  / name:("current_date"i / "current_timestamp"i) E !Open { return call(name.toLowerCase(), []); }

Call
  = name:Name !{ return NEVER_A_COLUMN.has(name.toLowerCase()); } Open
      distinct:("distinct"i E / "all"i E ![-,).] { return null; })? args:Argument|.., Comma| inner:NullTreatment? Close
    within:("within"i E "group"i E Open "order"i E "by"i E @Sort Close)?
    filter:("filter"i E Open "where"i E @Expression Close)? outer:NullTreatment? over:("over"i E @Window)? {
    const ordered = within ? [within.value, literal('boolean', String(within.descending))] : [];
    return { ...call(name.toLowerCase(), [...args, ...ordered]), distinct: distinct !== null, filter,
        ignoreNulls: inner ?? outer, over };
  }
NullTreatment = word:("ignore"i / "respect"i) E "nulls"i E { return /ignore/i.test(word); }
Argument
  = parameters:(Names / name:Name { return [name]; }) "->" _ body:Expression
      { return node('lambda', { parameters, body }); }
  / Name "=>" { unsupported('A named argument'); }
  / value:Expression alias:("as"i E @Name)? { return alias === null ? value : { ...value, alias }; }

Window
  = Name
  / Open @Name Close
  / Open partitionBy:(("partition"i / "distribute"i) E "by"i E @Expression|1.., Comma|)?
      orderBy:(("order"i / "sort"i) E "by"i E @Sort|1.., Comma|)? frame:Frame? Close {
    return { partitionBy: partitionBy ?? [], orderBy: orderBy ?? [], frame };
  }
Frame = unit:("rows"i / "range"i) E
    bounds:("between"i E @Bound "and"i E @Bound / start:Bound { return [start, { side: 'CURRENT ROW' }]; }) {
  return { unit: unit.toUpperCase(), start: bounds[0], end: bounds[1] };
}
Bound
  = "current"i E "row"i E { return { side: 'CURRENT ROW' }; }
  / "unbounded"i E side:Side { return { side: `UNBOUNDED ${side}` }; }
  / distance:Comparison side:Side { return { side, distance }; }
Side = word:("preceding"i / "following"i) E { return word.toUpperCase(); }

// Literals and types

Literal
  = Number / Text / Boolean
  / "null"i E { return literal('null', ''); }
  / "x"i _ "'" hex:$[0-9a-f]i* "'" _ { return literal('binary', hex); }
  / form:("date"i / "timestamp_ltz"i / "timestamp"i) E value:String
      { return literal(/date/i.test(form) ? 'date' : 'timestamp', value); }
  / "timestamp_ntz"i E value:String { return literal('timestamp_ntz', value); }
  / "interval"i E sign:[-+]? _ amount:String start:IntervalUnit "to"i E end:IntervalUnit
      { return literal('interval', `${sign ?? ''}${amount} ${start} to ${end}`); }
  / "interval"i E parts:(sign:[-+]? _ amount:(String / @$([0-9]+ ("." [0-9]+)?) _)
      unit:IntervalUnit { return `${sign ?? ''}${amount} ${unit}`; })+ {
    return literal('interval', parts.join(' '));
  }
  / "interval"i E value:String !IntervalUnit { return literal('interval', value); }
IntervalUnit = @$(("year"i / "month"i / "week"i / "day"i / "hour"i / "minute"i / "second"i
    / "millisecond"i / "microsecond"i) "s"i?) E
Boolean = word:("true"i / "false"i) E { return literal('boolean', word.toLowerCase()); }
Number "a number" = digits:$("-"? ([0-9]+ ("." [0-9]*)? / "." [0-9]+) ("e"i [+-]? [0-9]+)? ("bd"i / [lsydf]i)?) E
    { return literal('number', digits); }
Integer "a whole number" = digits:$[0-9]|1..15| E { return Number(digits); }
Text = parts:String+ { return literal('string', parts.join('')); }
String "a string"
  = "r"i @("'" @$[^']* "'" / '"' @$[^"]* '"') _
  / parts:("'" @($[^'\\]+ / Escape)* "'" / '"' @($[^"\\]+ / Escape)* '"') _ { return parts.join(''); }
Escape
  = "\\u" hex:$[0-9a-f]i|4| { return String.fromCharCode(parseInt(hex, 16)); }
  / "\\U" hex:$("000" [0-9a-f]i|5|) { return String.fromCodePoint(parseInt(hex, 16)); }
  / "\\" octal:$([01] [0-7] [0-7]) { return String.fromCharCode(parseInt(octal, 8)); }
  / "\\" character:. { return ESCAPES[character] ?? character; }

Type
  = name:("array"i / "map"i) E "<" _ types:Type|1..2, Comma| ">" _ { return { name: name.toLowerCase(), types }; }
  / "struct"i E "<" _ fields:Field|1.., Comma| ">" _ { return { name: 'struct', fields }; }
  / "interval"i E start:IntervalUnit end:("to"i E @IntervalUnit)?
      { return { name: 'interval', units: [start, end ?? start] }; }
  / name:Word sizes:(Open @Integer|1..2, Comma| Close)? { return { name: name.toLowerCase(), sizes: sizes ?? [] }; }
Field = name:Name (":" _)? type:Type ("not"i E "null"i E)? ("comment"i E String)? { return { name, type }; }

// Names and white space

Names = Open @Name|1.., Comma| Close
Name = Quoted / Word
BareAlias = Quoted / word:Word !{ return NEVER_A_BARE_ALIAS.has(word.toLowerCase()); } { return word; }
Word "a name" = @$([0-9]* [a-z_]i [a-z0-9_]i*) _
Quoted "a name" = "`" name:$([^`] / "``")+ "`" _ { return name.replaceAll('``', '`'); }

Open = "(" _
Close = ")" _
Comma = "," _
// The end of a word.
E = ![a-z0-9_]i _
_ "white space" = ([ \t\r\n\f\v\u00a0] / "--" [^\n\r]* / Comment)*
Comment = "/*" (Comment / !"*/" .)* "*/"
