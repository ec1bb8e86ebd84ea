package demand

import "strings"

// months maps the names of the months in English, German, French, Spanish,
// Portuguese, Italian and Dutch, and each of their beginnings of three letters
// or more, to their numbers. A beginning that two months share maps to zero.
var months = func() map[string]int {
	numbers := map[string]int{}
	for i, names := range []string{
		"january januar janner janvier enero janeiro gennaio januari",
		"february februar fevrier febrero fevereiro febbraio februari",
		"march marz maerz mrz mars marzo marco maart mrt",
		"april avril abril aprile",
		"may mai mayo maio maggio mei",
		"june juni juin junio junho giugno",
		"july juli juillet julio julho luglio",
		"august aout agosto augustus",
		"september septembre septiembre setembro settembre",
		"october oktober octobre octubre outubro ottobre",
		"november novembre noviembre novembro",
		"december dezember decembre diciembre dezembro dicembre", //nolint:misspell // French
	} {
		for name := range strings.FieldsSeq(names) {
			for end := 3; end <= len(name); end++ {
				if n, seen := numbers[name[:end]]; seen && n != i+1 {
					numbers[name[:end]] = 0
				} else {
					numbers[name[:end]] = i + 1
				}
			}
		}
	}
	return numbers
}()

// fillers are the words in a date that add nothing to it.
var fillers = func() map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(`t m h at of de um uhr st nd rd th
		mon tue tues wed thu thur thurs fri sat sun monday tuesday wednesday thursday friday saturday sunday
		mo di mi do fr sa so montag dienstag mittwoch donnerstag freitag samstag sonntag`) {
		set[word] = true
	}
	return set
}()
