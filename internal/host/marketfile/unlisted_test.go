package marketfile

import (
	"slices"
	"testing"
)

func TestATokenThatNoPoolListsIsReported(t *testing.T) {
	file, err := Parse("m.yaml", []byte(`
tokens: {FRIEGHT: {issuer: haulier}, EUR: {issuer: bank}}
pools: {road: {tokens: [{token: FREIGHT, weight: 50%}, {token: EUR, weight: 50%}]}}`))
	if err != nil || !slices.Equal(file.Unlisted, []string{"FRIEGHT"}) {
		t.Errorf("got %+v, %v; want FRIEGHT unlisted", file, err)
	}
}
