#!/bin/sh
# Stands in for deqp-vk. It has the cases in ./cases, and each does what its name says.
# It notes each start in ./starts and each case in ./ran.
for argument; do
    case $argument in
    --deqp-runmode=stdout-caselist) echo "GROUP: dEQP-VK.a" && exec sed 's/^/TEST: /' cases ;;
    --deqp-caselist-file=*) wanted=$(cat "${argument#*=}") ;;
    --deqp-case=*) wanted=${argument#*=} ;;
    --deqp-log-filename=*) log=${argument#*=} ;;
    esac
done
echo start >>starts
device=$(sed 's/.*"device": *"\([^"]*\)".*/\1/' "$VK_DRIVER_FILES")
if [ "$device" = none ]; then
    echo "FATAL ERROR: VK_ERROR_INCOMPATIBLE_DRIVER" >&2
    exit 1
fi
echo "#beginSession" >"$log"

image() {
    echo "<Image Name=\"$1\" Width=\"2\" Height=\"1\" Format=\"RGB888\" CompressionMode=\"None\">"
    printf '  %s\n</Image>\n' "$2"
}

for name in $({ echo dEQP-VK.info.device && cat cases; } | grep -Fx -e "$wanted"); do
    printf "\nTest case '%s'..\n" "$name"
    printf '#beginTestCaseResult %s\n<Text>log of &lt;%s&gt;</Text>\n' "$name" "$name" >>"$log"
    runs=$(grep -cFx "$name" ran 2>/dev/null)
    echo "$name" >>ran
    result="Pass (fine)"
    case $name in
    *.info.device) printf '<Text>deviceType: CPU\ndeviceName: %s\n</Text>\n' "$device" >>"$log" ;;
    *.fail*) result="Fail (Image differs)" && { image Result AAAA//// && image Reference AAAAAAAA; } >>"$log" ;;
    *.unsupported*) result="NotSupported (No wings at vktFake.cpp:$(wc -l <ran))" ;;
    *.wordy*) result=$(printf 'NotSupported (No\nwings at vktFake.cpp:1)') ;;
    *.warn*) result="QualityWarning (ugly)" ;;
    *.flake*) [ "$runs" -gt 0 ] || result="Fail (only once)" ;;
    *.crash*) echo "driver: out of cheese" >&2 && kill -KILL $$ ;;
    *.hang*) exec sleep 600 ;;
    *.abort*) printf '  ResourceError (no memory)\n\nDONE!\n\nTest run totals:\nTest run was ABORTED!\n' && exit 1 ;;
    *.interrupt*) [ "$runs" -gt 0 ] || kill -TERM $$ ;;
    *.untidy*) trap 'kill -KILL $$' EXIT ;;
    esac
    echo "#endTestCaseResult" >>"$log"
    echo "  $result"
done
printf '\nDONE!\n'
