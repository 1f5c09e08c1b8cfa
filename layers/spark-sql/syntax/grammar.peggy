// The part of Spark 3.5's SQL that reads. It gives the nodes of ast.ts. `npm run build` makes the parser from it.
// Every token takes the white space after it. Operators become calls, so that they live in the table of functions.

{
  const node = (kind, fields) => ({ kind, at: offset(), ...fields });
  const call = (name, args, at = offset()) => ({ kind: 'call', at, name, args });
  const literal = (form, text) => node('literal', { form, text });
  const chain = (first, rest) => rest.reduce((left, [{ name, at }, right]) => call(name, [left, right], at), first);
  const applied = (first, steps) => steps.reduce((value, step) => step(value), first);
  const negated = (not, value) => (not ? call('not', [value]) : value);

  const NEVER_A_COLUMN = new Set('select where case when then else end and or not'.split(' '));
  const NEVER_A_BARE_ALIAS = new Set(
    ('from where group having order sort cluster distribute limit offset union intersect except minus lateral window ' +
      'join inner left right full cross natural anti semi on using select as and or not when then else end ' +
      'pivot unpivot tablesample qualify').split(' '),
  );
  const ESCAPES = { 0: '\0', b: '\b', n: '\n', r: '\r', t: '\t', Z: '\x1a', '%': '\\%', _: '\\_' };
}

Statement = _ @Query (";" _)*
Condition = _ @Expression
Schema = _ @(@Type !. / fields:Field|1.., Comma| { return { name: 'struct', fields }; })

// Queries

Query
  = ctes:("with"i E @Cte|1.., Comma|)? body:Union
    orderBy:("order"i E "by"i E @Sort|1.., Comma|)?
    limit:("limit"i E @(Integer / "all"i E { return null; }))? skip:("offset"i E @Integer)?
    { return node('query', { ctes: ctes ?? [], body, orderBy: orderBy ?? [], limit, offset: skip }); }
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
Term = Select / Values / Open @Query Close

Values = "values"i E rows:Expression|1.., Comma| {
  return node('values', { rows: rows.map((row) => (row.isRow ? row.args : [row])) });
}

Select
  = "select"i E distinct:("distinct"i E / "all"i E !(Comma / "from"i E) { return null; })? items:Item|1.., Comma|
    from:("from"i E @From)? views:LateralView* where:("where"i E @Expression)?
    groupBy:("group"i E "by"i E @("all"i E { return 'all'; } / Expression|1.., Comma|))?
    having:("having"i E @Expression)?
    windows:("window"i E @(name:Name "as"i E window:Window { return { name, window }; })|1.., Comma|)?
    { return node('select', { distinct: distinct !== null, items, from, views, where, groupBy, having,
        windows: windows ?? [] }); }
Item = value:Expression aliases:("as"i E @(Names / name:Name { return [name]; }) / name:BareAlias { return [name]; })? {
  return { value, aliases };
}
LateralView = "lateral"i E "view"i E outer:("outer"i E)? generator:Call alias:BareAlias?
    columns:("as"i E @Name|1.., Comma| / BareAlias|1.., Comma|)? {
  return { generator, outer: outer !== null, alias, columns };
}

From = first:Joined rest:(Comma right:Joined {
  const fields = node('join', { type: 'INNER', right, on: null, using: null });
  return (left) => ({ ...fields, left });
})* { return applied(first, rest); }
Joined = first:Relation rest:(natural:("natural"i E)? type:JoinType "join"i E
    right:Relation on:("on"i E @Expression)? using:("using"i E @Names)? {
  const fields = node('join', { type, right, on, using: natural ? 'natural' : using });
  return (left) => ({ ...fields, left });
})* { return applied(first, rest); }
JoinType
  = ("left"i E)? type:("semi"i / "anti"i) E { return type.toUpperCase(); }
  / type:("left"i / "right"i / "full"i) E ("outer"i E)? { return type.toUpperCase(); }
  / (("inner"i / "cross"i) E)? { return 'INNER'; }
Relation
  = source:(Open @Query Close / Values / Table)
      alias:(name:("as"i E @Name / BareAlias) columns:Names? { return { name, columns }; })? {
    return node('relation', { source, alias });
  }
  / Open @From Close
Table = parts:Name|1.., "." _| isFunction:(Open Expression|.., Comma| Close)? {
  return node('table', { name: parts.join('.'), isFunction: isFunction !== null });
}

// Expressions, from the loosest binding to the tightest

Expression = first:And rest:(("or"i E { return { name: 'or', at: offset() }; }) And)* { return chain(first, rest); }
And = first:Not rest:(("and"i E { return { name: 'and', at: offset() }; }) Not)* { return chain(first, rest); }
Not = ("not"i E / "!" _) value:Not { return call('not', [value]); } / Predicate

Predicate = value:Comparison test:Test? { return test ? test(value) : value; }
Test
  = not:("not"i E)? test:NegatableTest { return (value) => negated(not, test(value)); }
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
  / name:("like"i / "ilike"i) E which:("any"i / "some"i / "all"i) E Open patterns:Expression|1.., Comma| Close {
    const at = offset();
    const either = (left, right) => call(/all/i.test(which) ? 'and' : 'or', [left, right], at);
    return (value) => patterns.map((pattern) => call(name.toLowerCase(), [value, pattern], at)).reduce(either);
  }
  / name:("like"i / "ilike"i / "rlike"i / "regexp"i) E pattern:Comparison escape:("escape"i E @Text)? {
    const at = offset();
    return (value) => call(name.toLowerCase(), escape ? [value, pattern, escape] : [value, pattern], at);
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
)* { return applied(first, steps); }

Primary
  = Literal / Case / Cast / Special
  / "exists"i E Open query:Query Close { return node('subquery', { use: 'exists', query }); }
  / Call
  / path:(@Name "." _)* "*" _ { return node('star', { path }); }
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
  = name:Name !{ return NEVER_A_COLUMN.has(name.toLowerCase()); } Open distinct:("distinct"i E)?
      args:Argument|.., Comma| inner:NullTreatment? Close
    filter:("filter"i E Open "where"i E @Expression Close)? outer:NullTreatment? over:("over"i E @Window)? {
    return { ...call(name.toLowerCase(), args), distinct: distinct !== null, filter,
        ignoreNulls: inner ?? outer, over };
  }
NullTreatment = word:("ignore"i / "respect"i) E "nulls"i E { return /ignore/i.test(word); }
Argument
  = parameters:(Names / name:Name { return [name]; }) "->" _ body:Expression
      { return node('lambda', { parameters, body }); }
  / value:Expression alias:("as"i E @Name)? { return alias === null ? value : { ...value, alias }; }

Window
  = Name
  / Open partitionBy:("partition"i E "by"i E @Expression|1.., Comma|)?
      orderBy:("order"i E "by"i E @Sort|1.., Comma|)? frame:Frame? Close {
    return { partitionBy: partitionBy ?? [], orderBy: orderBy ?? [], frame };
  }
Frame = unit:("rows"i / "range"i) E
    bounds:("between"i E @Bound "and"i E @Bound / start:Bound { return [start, 'CURRENT ROW']; }) {
  return { unit: unit.toUpperCase(), start: bounds[0], end: bounds[1] };
}
Bound
  = "current"i E "row"i E { return 'CURRENT ROW'; }
  / distance:(@"unbounded"i E / Integer) side:("preceding"i / "following"i) E
      { return `${distance} ${side}`.toUpperCase(); }

// Literals and types

Literal
  = Number / Text / Boolean
  / "null"i E { return literal('null', ''); }
  / "x"i _ "'" hex:$[0-9a-f]i* "'" _ { return literal('binary', hex); }
  / form:("date"i / "timestamp_ltz"i / "timestamp"i) E value:String
      { return literal(/date/i.test(form) ? 'date' : 'timestamp', value); }
  / "interval"i E parts:(amount:(String / @$([+-]? [0-9]+ ("." [0-9]+)?) _)
      unit:IntervalUnit { return `${amount} ${unit}`; })+ !("to"i E) {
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
  / name:Word sizes:(Open @Integer|1..2, Comma| Close)? { return { name: name.toLowerCase(), sizes: sizes ?? [] }; }
Field = name:Name (":" _)? type:Type ("not"i E "null"i E)? { return { name, type }; }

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
