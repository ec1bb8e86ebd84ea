//nolint:misspell // in several languages
package demand

import "slices"

// Words in the names of times.
var (
	timeWords = vocabulary(`time date datetime timestamp ts epoch unix when day month period year hour
		datum zeit uhrzeit zeitstempel zeitpunkt monat data fecha hora mes ano heure jour mois ora tijd dato tid
		дата время *일시* *일자* *시각* *日時* *日付* *时间* *日期*`)
	startWords = vocabulary(`start* begin from arrival arrived arrive entry connect connected connection plugin plugged
		*beginn *anfang* ankunft von inicio entrada debut arrivee inizio начал* *시작* *開始* *开始*`)
	// departureWords name the end of a stay, or the start of a journey.
	departureWords = vocabulary(`depart* abfahrt salida saida`)
	// unplugWords say that the vehicle left, and not only that charging ended.
	unplugWords = slices.Concat(departureWords, vocabulary(`disconnect* unplug* plugout out exit leave left deconnexion`))
	endWords    = slices.Concat(unplugWords, vocabulary(`end ended endtime enddate* stop stopped stoptime finish finished to until done completed
		*ende endzeit* enddatum endzahler* beendet bis fin fim fine eind* slut* оконч* конец *종료* *終了* *结束*`))
	// recordWords name a time in the life of the record and not of the request.
	recordWords  = vocabulary(`updated modified exported`)
	pluggedWords = vocabulary(`connect connected connection plug plugin plugged arrival arrived stay dwell parked occupancy *standzeit* *anschluss*`)
	chargeWords  = vocabulary(`charge charging chargetime* done active aktiver lade* laad* carga recharge ricarica *충전* *充電* *充电*`)
	stayWords    = vocabulary(`total gesamt session parking`)
	idleWords    = vocabulary(`idle blocking overstay wait waiting`)

	durationWords = vocabulary(`duration* elapsed *dauer duree duracion duracao durata *duur varighet длительность *时长*`)
	spanWords     = slices.Concat(durationWords, vocabulary(`total charging charge parking idle length stay dwell ladezeit standzeit`))
	// lapseWords make a duration of a name such as "Charging time", and bareSpanWords are one alone.
	lapseWords    = vocabulary(`time length *zeit *tijd temps tiempo tempo *시간* *時間*`)
	bareSpanWords = vocabulary(`hours minutes mins stay dwell`)
	// shortTimeWords name a duration, unless there is a unit as in "kWh in 15 minutes".
	shortTimeWords = vocabulary(`minutes seconds`)

	hourWords  = vocabulary(`hour hr stunde hora heure ora`)
	clockWords = slices.Concat(hourWords, vocabulary(`time zeit uhrzeit tijd`))
	weekWords  = vocabulary(`week wk woche kalenderwoche semaine semana settimana`)
	yearWords  = vocabulary(`year yr jahr ano annee anno`)
	monthWords = vocabulary(`month monat mes mois mese`)
	dayWords   = vocabulary(`day tag dia jour giorno`)
	// A number named by one of these alone is a time, but "kWh per day" is not.
	calendarWords = vocabulary(`year month week weekday day hour hours hrs min mins time *시간* *時間*`)
)

// Words in the names of numbers.
var (
	totalWords = vocabulary(`total totals subtotal sum summe gesamt totale totaal soma suma somme`)
	// amountWords are listed by rank.
	amountWords = [...][]string{
		rankWeak:   vocabulary(`value total count units kw mw power tku tkm wert valor valeur`),
		rankAmount: vocabulary(`amount`),
		rankQuantity: vocabulary(`quantity qty volume load usage consumption consum consumed weight throughput kg mb gb tb
			*menge *verbrauch verbruik forbruk forbrukning quantidade cantidad quantite quantita consumo consommation`),
		rankMeasure: slices.Concat(freightWords, vocabulary(`energy *energie energia energi kwh mwh gwh wh квт энергия *충전량* *전력량* *充電量* *電力量* *电量*`)),
		rankDemand:  vocabulary(`demand bedarf nachfrage demanda demande domanda`),
	}
	freightWords = vocabulary(`tonnes tonnage tons tonnen toneladas tu teu teus`)
	// bareAmountWords name an amount only alone or with a unit, unlike in "delivered_at".
	bareAmountWords = vocabulary(`delivered dispensed cargo moves`)
	// deliveredWords name what was handed over, and qualifierWords a number beside it.
	deliveredWords = vocabulary(`delivered consumed charged added provided supplied dispensed geladen*`)
	qualifierWords = slices.Concat(sizeWords, vocabulary(`avg average mean median requested needed target estimated forecast planned previous prior remaining loss losses`))
	sizeWords      = vocabulary(`capacity size rated nominal installed limit max maximum deadweight dwt *kapazitat capacite capacidad capacidade *용량* *容量*`)
	batteryWords   = vocabulary(`battery batterie* bateria batteria akku* pack *배터리* *电池*`)
	// readingWords name a running total. meterWords may, or may name what a meter measured.
	readingWords = vocabulary(`cumulative cumulated cumul accumulated lifetime running ytd cytd fytd *zahlerstand* *zaehlerstand* meterstand* kumul* acumulad* *누적* *累計* *累计*`)
	meterWords   = slices.Concat(readingWords, vocabulary(`meter meterstart meterstop reading register counter zahler compteur lectura leitura`))

	// firstWords and lastWords tell a reading at the start from one at the end.
	firstWords = vocabulary(`start* *start begin* *beginn *anfang* initial before opening inicio inicial debut *시작* *開始* *开始*`)
	lastWords  = vocabulary(`stop *stop end *ende endz* eind* final after closing fin *종료* *終了* *结束*`)

	labelWords = vocabulary(`id pk no nr index row zip postal postcode code lat latitude lon lng longitude version phone serial`)
	moneyWords = vocabulary(`price* *price cost costs *cost fee fees tariff tarif rate revenue paid payment tax vat fare
		eur euro euros usd gbp chf nok sek dkk pln cad aud brl inr dollars cents
		*preis *kosten *betrag umsatz prix montant cout precio importe coste preco custo prezzo costo importo prijs bedrag pris kostnad
		цена стоимость *요금* *금액* *단가* *料金* *金額* *金额* *电费* *服务费* *费用* *单价*`)
	// paymentWords name a column that only a table of payments has.
	paymentWords = vocabulary(`payment* pay paid currency tender *zahlung* zahlart wahrung paiement devise pago moneda`)
	// looseWords may name money or demand. surchargeWords name money that is not the whole price.
	looseWords     = vocabulary(`amount total value valor valeur wert`)
	surchargeWords = vocabulary(`fee fees tax vat rate tariff`)
	percentWords   = vocabulary(`percent percentage pct soc share ratio growth yoy efficiency prozent *anteil porcentaje pourcentage`)
	sidelineWords  = vocabulary(`savings temperature co2 ghg emissions odometer mileage kilometerstand voltage`)
	unitWords      = vocabulary(`unit units uom einheit unite unidad unidade eenheid`)
)
