package main

// completionScripts pass the command line to completeArgument, and its answer to the shell.
var completionScripts = map[string]string{
	// It keeps to bash 3.2, which macOS has.
	"bash": `_gpurun() {
	local current=${COMP_WORDS[COMP_CWORD]} answer line
	answer=$(gpurun __complete "${COMP_WORDS[@]:1:COMP_CWORD}" 2>/dev/null) || return
	[[ $current == = ]] && current=
	COMPREPLY=()
	while IFS= read -r line; do
		case $line in
		words) ;;
		paths)
			compopt -o filenames 2>/dev/null
			while IFS= read -r line; do COMPREPLY+=("$line"); done < <(compgen -f -- "$current")
			;;
		*) COMPREPLY+=("${line%%$'\t'*}") ;;
		esac
	done <<<"$answer"
}
complete -F _gpurun gpurun
`,
	"zsh": `#compdef gpurun
_gpurun() {
	local -a answer offers
	answer=("${(@f)$(gpurun __complete "${(@)words[2,CURRENT]}" 2>/dev/null)}")
	offers=("${(@)answer[2,-1]//:/\\:}")
	offers=("${(@)${(@)offers/$'\t'/:}%:}")
	compset -P '--*='
	_describe gpurun offers
	[[ $answer[1] == paths ]] && _files
	(( compstate[nmatches] ))
}
if [[ $funcstack[1] == _gpurun ]]; then _gpurun; else compdef _gpurun gpurun; fi
`,
	"fish": `function __gpurun_complete
	set -l typed (commandline -opc)
	set -l current (commandline -ct)
	set -e typed[1]
	set -l answer (gpurun __complete $typed "$current" 2>/dev/null)
	set -l flag (string match -r -- '^--[^=]*=' "$current")
	if test "$answer[1]" = paths
		set -a answer (__fish_complete_path (string replace -r -- '^--[^=]*=' '' "$current"))
	end
	set -e answer[1]
	printf '%s\n' "$flag"$answer
end
complete -c gpurun -f -a '(__gpurun_complete)'
`,
}
