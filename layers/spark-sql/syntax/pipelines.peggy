// The statements of Lakeflow's and Spark's pipelines, and what their queries can read besides tables. It is built
// together with grammar.peggy, and gives the nodes of statements.ts.

PipelineQuery = Statement
PipelineStatement = _ @(CreateFlow / AutoCdc / CreateDataset / Use / OtherStatement)

// Sources

InPipeline = &{ return options.startRule.startsWith('Pipeline'); }
// Not Spark's. AUTO CDC's COLUMNS becomes this, as it keeps the source's order.
ChosenColumns
  = InPipeline "*" _ "millrace_only" E only:NameList { return node('star', { path: [], except: [], only }); }
PipelineSource = InPipeline @(Streamed / Files / OtherReader / NamedTable) SourceOptions?
Streamed
  = "stream"i E source:(Open @(Files / OtherReader / NamedTable) Close / &BareAlias @(Files / OtherReader / NamedTable))
    { return { ...source, isStream: true, reference: `STREAM ${source.reference}` }; }
NamedTable = parts:Path !Open {
  const fields = { name: parts.at(-1), namespace: parts.slice(0, -1) };
  return node('table', { ...fields, reference: JSON.stringify(parts) });
}
Files = name:("read_files"i / "cloud_files"i) E Open args:FileArgument|1.., Comma| Comma? Close {
  const reader = name.toLowerCase();
  const fields = { name: reader, namespace: [], isStream: reader === 'cloud_files', reference: text().trim() };
  return node('table', { ...fields, files: { reader, args } });
}
FileArgument = name:(parts:Path "=>" _ { return parts.join('.'); })? value:Expression { return { name, value }; }
OtherReader = name:$("read_"i [a-z_]i+) _ Open { unsupported(name); }
SourceOptions = "with"i E Open name:(String / Name) { unsupported(`The option ${name}`); }
Watermark = InPipeline "watermark"i E Expression ("as"i E Name)? "delay"i E { unsupported('A WATERMARK'); }

// Datasets

CreateDataset
  = Create isTemporary:(("private"i / "temporary"i / "temp"i) E)? form:DatasetForm ("if"i E "not"i E "exists"i E)?
    name:Path elements:Elements? clauses:DatasetClause* flow:OwnFlow? {
    const all = [...(elements ?? []).flat(), ...clauses];
    const listed = (key) => all.flatMap((part) => part[key] ?? []);
    return node('dataset', {
      ...{ name, flow, form: form === 'view' && isTemporary ? 'temporary view' : form },
      ...{ columns: listed('column'), expectations: listed('expectation'), properties: listed('properties') },
      comment: listed('comment')[0],
    });
  }
Create = "create"i E ("or"i E ("refresh"i / "replace"i) E)?
DatasetForm
  = Streaming ("live"i E)? "table"i E { return 'streaming table'; }
  / ("materialized"i E "view"i / "live"i E "table"i) E { return 'materialized view'; }
  / (Streaming ("live"i E)? / "live"i E) "view"i E { return 'temporary view'; }
  / "view"i E { return 'view'; }
Streaming = ("streaming"i / "incremental"i) E

Elements = Open @Element|.., Comma / &("constraint"i E)| Comma? Close
Element = Expectation / TableKey / CheckConstraint / Column
Expectation = "constraint"i E name:Name "expect"i E condition:Source violation:("on"i E "violation"i E @Violation)?
    { return { expectation: { name, condition, onFailure: violation ?? 'warn' } }; }
Violation = "drop"i E "row"i E { return 'reject'; } / "fail"i E "update"i E { return 'fail'; }
Source = Expression { return { text: text(), at: offset() }; }
CheckConstraint = ("constraint"i E Name)? "check"i E Open { unsupported('A CHECK constraint, unlike EXPECT,'); }
TableKey
  = ("constraint"i E Name)? ("primary"i E "key"i E Brackets / "foreign"i E "key"i E Brackets References) KeyOption*
    { return {}; }
References = "references"i E Path Brackets?
KeyOption = ("not"i E "enforced"i / "rely"i / "norely"i / "deferrable"i / "initially"i E "deferred"i) E

Column = name:Name type:(!ColumnOption @Type)? given:ColumnOption*
    { return { column: { name, type, at: offset(), isRequired: given.includes('not null') } }; }
ColumnOption
  = "not"i E "null"i E { return 'not null'; }
  / "comment"i E Text
  / ("constraint"i E Name)? ("primary"i E "key"i E / ("foreign"i E "key"i E)? References) KeyOption*
  / "mask"i E { unsupported('A column mask (MASK)'); }
  / word:("generated"i / "default"i / "collate"i) E { unsupported(`A column with ${word.toUpperCase()}`); }

DatasetClause
  = "comment"i E comment:Text { return { comment: comment.text }; }
  / "tblproperties"i E Open properties:Property|.., Comma| Comma? Close { return { properties }; }
  / ("with"i E)? "row"i E "filter"i E { unsupported('A row filter (ROW FILTER)'); }
  / "default"i E "collation"i E { unsupported('DEFAULT COLLATION'); }
  / StorageClause { return {}; }
Property = key:(String / parts:Path { return parts.join('.'); }) ("=" _)? value:(Text / Boolean / Number)
    { return { key, value: value.text, at: offset() }; }
// These say how or when a table is stored, and change none of its rows.
StorageClause
  = "using"i E Name
  / "partitioned"i E "by"i E Brackets
  / "cluster"i E "by"i E (Brackets / Name)
  / "location"i E Text
  / "refresh"i E "policy"i E Word ("strict"i E)?
  / "schedule"i E ("refresh"i E)? ("every"i E Integer Word / "cron"i E Text ("at"i E "time"i E "zone"i E Text)?)
  / "trigger"i E "on"i E "update"i E ("at"i E "most"i E "every"i E Literal)?
Brackets = Open (Brackets / String / Quoted / [^()])* Close

// Flows

OwnFlow
  = "flow"i E "auto"i E "cdc"i E isOnce:Once changes:Changes { return { isOnce, changes }; }
  / "flow"i E "insert"i E isOnce:Once ByName query:QuerySource { return { isOnce, query }; }
  / ("as"i E)? query:QuerySource { return { isOnce: false, query }; }
CreateFlow = Create "flow"i E name:Path ("comment"i E Text)? "as"i E flow:(AutoCdc / Insert)
    { return { ...flow, at: offset(), name: name.at(-1) }; }
Insert = "insert"i E before:Once "into"i E after:Once target:Path ByName query:QuerySource
    { return node('flow', { target, flow: { isOnce: before || after, query } }); }
AutoCdc = ("auto"i E "cdc"i / "apply"i E "changes"i) E isOnce:Once "into"i E target:Path changes:Changes
    { return node('flow', { target, flow: { isOnce, changes } }); }
Once = word:("once"i E !("by"i E / ".") )? { return word !== null; }
ByName = "by"i E "name"i E ("replace"i E word:Word { unsupported(`REPLACE ${word.toUpperCase()}`); })?
QuerySource = Query { return { text: text(), at: offset() }; }

Changes = "from"i E source:ChangeSource "keys"i E Open keys:Path|1.., Comma| Close clauses:ChangeClause* {
  const given = Object.assign({}, ...clauses);
  if (Object.keys(given).length < clauses.length) error('A clause of AUTO CDC is given twice');
  if (!given.sequence) error('AUTO CDC needs SEQUENCE BY');
  return { written: text(), source, keys: keys.map((path) => path.at(-1)), scdType: 1, ...given };
}
ChangeSource = (PipelineSource / Open Query Close) Watermark? (!("keys"i E) ("as"i E)? Name)?
    { return { text: text(), at: offset() }; }
ChangeClause
  = "where"i E where:$Expression { return { where }; }
  / "ignore"i E "null"i E "updates"i E ("on"i E { unsupported('IGNORE NULL UPDATES ON'); })?
    { return { ignoresNulls: true }; }
  / "apply"i E "as"i E "delete"i E "when"i E deleteWhen:$Expression { return { deleteWhen }; }
  / "apply"i E "as"i E "truncate"i E "when"i E truncateWhen:$Expression { return { truncateWhen }; }
  / "sequence"i E "by"i E list:Expression|1.., Comma| {
    const written = input.slice(offset(), range().end).replace(/^sequence\s+by/i, '');
    return { sequence: list.length > 1 ? `struct(${written})` : written };
  }
  / "columns"i E "to"i E "update"i E { unsupported('COLUMNS TO UPDATE'); }
  / "columns"i E columns:ColumnChoice { return { columns }; }
  / "stored"i E "as"i E "scd"i E "type"i E type:[12] E { return { scdType: Number(type) }; }
  / ("system"i E "sequence"i / "stored"i E "as"i E "bitemporal"i) E { unsupported('A bitemporal table'); }
  / "track"i E "history"i E "on"i E tracked:ColumnChoice { return { tracked }; }
ColumnChoice
  = "*" _ names:("except"i E @NameList)? { return { isExcept: true, names: names ?? [] }; }
  / names:NameList { return { isExcept: false, names }; }
NameList = Names / Name|1.., Comma|

// Other statements

Use = "use"i E level:(@("catalog"i / "schema"i / "database"i / "namespace"i) E &Name)? name:UsedName
    { return node('use', { isCatalog: /catalog/i.test(level), name }); }
UsedName = "identifier"i E Open name:String Close { return name.split('.'); } / Path
OtherStatement
  = Create ("temporary"i E / "temp"i E)? "function"i E { unsupported('A user function (CREATE FUNCTION)'); }
  / Create word:("table"i / "schema"i / "database"i / "catalog"i / "volume"i / "widget"i) E
      { error(`CREATE ${word.toUpperCase()} is not a statement of a pipeline`); }
  / !(("create"i / "apply"i / "auto"i / "use"i) E) word:Word
    { error(`${word.toUpperCase()} is not a statement of a pipeline`); }
