set -e

printf '1h30m\n45m\n' > monday
./timesheet monday
test "$(cat monday.total)" = 135

printf '3 years\n' > decade
./timesheet decade 2>&1 | grep -q 'unknown unit'
test ! -e decade.total

rm monday monday.total decade
