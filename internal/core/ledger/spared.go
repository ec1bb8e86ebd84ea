package ledger

// spared keeps the ids that a flood would otherwise push out. An account's
// recent ids are its latest thousandth of Config.IDs. A recent id that leaves the
// table of the latest ids comes here, and a flood's own ids never do, since more
// of the same account have followed them.
type spared struct {
	ids idTable
	// counts has how many of the latest ids are each account's, by its place, and
	// recent how many of them are recent. Both follow from that table.
	counts []int32
	recent int
}

func (l *Ledger) recentPerAccount() int32 { return int32(l.config.IDs / 1000) }

// sparedRoom is none in a market of quiet accounts alone, where nobody has pushed
// anything out early. Its upper bound keeps snapshots small.
func (l *Ledger) sparedRoom() int { return min(l.config.IDs/4, l.config.IDs-l.spared.recent) }

// countID notes an id that has joined the latest.
func (l *Ledger) countID(account uint32) {
	s := &l.spared
	for len(s.counts) <= int(account) {
		s.counts = append(s.counts, 0)
	}
	s.counts[account]++
	if s.counts[account] <= l.recentPerAccount() {
		s.recent++
	}
}

// retire spares or forgets an id that is no longer among the latest.
func (l *Ledger) retire(old remembered) {
	s := &l.spared
	isRecent := s.counts[old.account] <= l.recentPerAccount()
	s.counts[old.account]--
	if isRecent {
		s.recent--
	}
	if isRecent && l.format > 1 && l.sparedRoom() > 0 {
		s.ids.add(old)
	} else {
		l.forget(old)
	}
	for s.ids.len() > l.sparedRoom() {
		l.forget(s.ids.forgetOldest())
	}
}
