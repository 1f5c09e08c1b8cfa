/** Queries for what the table of functions does not cover. None may be refused. */
export const clauses = [
  'select * from json',
  'select id, st.*, items.k, items[0].v as first, cast(i as int), cast(st.x as int) as x2 from json',
  'select j.id, j.st.y, json_tuple(js, "a", "s") from json j',
  'select id, k, pos from json lateral view outer posexplode(words) w as pos, word ' +
    'lateral view inline(items) as k, v where pos is null or pos < 2',
  'select id, i in (3, null) a, n in (42, 1.7) b, s not between "a" and "b" c, b is not true d, i is distinct ' +
    'from big e, t like any ("a%", "l") f from json',
  'select id, case i when 3 then d when "0" then 1 end a, -i * 2 + 1 || "x" b, not b or i > 0 and d < 1 c from json',
  'select st.y, count(*) c, sum(i) + 1 s from json group by st.y',
  'select upper(t) u, count(distinct i, b) c, max(d) filter (where i > 0) m ' +
    'from json group by upper(t) having max(id) > 1',
  'select i % 2 as odd, collect_list(id) ids from json group by 1 order by count(*) desc, odd limit 2',
  'select b, min(id) m from json group by all',
  'select transform(nums, x -> x + i) as v, count(1) c from json group by nums, i',
  'select b, sum(sum(i)) over (order by b) running, explode(collect_list(id)) as id from json group by b',
  'select id, sum(i) over w a, first(s) over w b, last(i) ignore nulls over w c from json ' +
    'window w as (order by i range between 2 preceding and current row)',
  'select * from (select id, row_number() over (partition by b order by d desc nulls first) r from json) where r = 1',
  'select collect_list(id) ids from (select id from json order by d desc, id limit 4)',
  'select distinct b from json order by b desc limit 1 offset 1',
  'select i from json except select id from json',
  'select i from json intersect all (select id from json union all select 3)',
  'select n v from json union select i from json',
  'select * from (select id, i from json) a full join (select i as id, s from json) b using (id)',
  'select a.id, b.id as other from json a join json b on a.i = b.id or a.n = b.big where a.st.x is not null',
  'select id, (select max(i) from json o where o.b = json.b) m from json where exists (select 1 from json o ' +
    'where o.i = json.id)',
  'select id from json where i not in (select id from json)',
  'with a (x) as (select id from json), b as (select x + 1 as y from a) select x, y from a, b where x = y',
  'select col1, name from values (1, "a"), (2.5, null) as t(col1, name)',
  'select id, transform(nums, x -> transform(nums, y -> x - y)) as v, array_sort(words, (a, b) -> nvl(length(b), ' +
    '0) - nvl(length(a), 0)) w from json',
  'select id, stack(2, "i", i, "big", big) as (name, value) from json',
];
