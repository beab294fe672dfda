"""What headings and names mean, in English, German, French, Spanish, Portuguese and Italian.

The lists are evidence, never the only defence: the rules in `columns` and `direction` also look at the values.
"""

import re

from nwfsp.formats.cells.words import MACHINE, SHIFT, START, STOP, set_of, tokens

JOB = set_of("""job jobs order orders batch lot task tasks item items part parts piece workpiece wo po auftrag auftrage
    los charge teil werkstuck commande commandes ordre tache taches travail of pedido pedidos orden trabajo trabajos
    tarea tareas lote pieza ordem tarefa tarefas trabalho encomenda peca ordine ordini commessa lavoro lavori lotto
    pezzo""")
NAME = set_of("name names nom nombre nome bezeichnung designation")
PRODUCT = set_of("""product products family produkt familie produktfamilie produit famille producto familia produto
    prodotto famiglia""")
STEP = set_of("""operation operations op step steps process sequence seq vorgang arbeitsgang schritt reihenfolge etape
    operacion paso proceso secuencia operacao passo processo sequencia operazione fase sequenza""")
TIME = set_of("""time times duration durations processing proc pt runtime zeit zeiten dauer bearbeitungszeit
    bearbeitungszeiten prozesszeit prozesszeiten temps duree durees tiempo tiempos duracion tempo tempos duracao tempi
    durata durate""")
FROM = set_of("from previous prev predecessor before von vorganger de depuis precedent desde anterior origen origem da")
TO = set_of("to next successor after nach zu nachfolger a vers suivant hasta hacia siguiente destino para seguinte")
ROUTE = set_of("route routes routing routings maschinenfolge maschinenreihenfolge gamme ruta rota roteiro percorso")
ALLOWED = set_of("""eligible allowed possible permitted qualified suitable approved can may run runs use zulassige
    erlaubte mogliche possibles autorisees eligibles permitidas posibles possiveis ammesse possibili""")
TOTAL = set_of("""total totals totale totali totaal subtotal sum summe suma soma somme somma gesamt gesamtzeit
    gesamtdauer average avg mean mittel mittelwert moyenne media promedio""")
IDENTIFIER = set_of("""id ids no nr n num number numero nummer index idx code codigo codice ref reference referencia
    riferimento sku ean barcode serial pos position posicion unnamed""")
DUE = set_of("""due duedate duedates deadline deadlines delivery liefertermin lieferdatum termin fallig falligkeit frist
    echeance livraison delai entrega vencimiento plazo prazo vencimento scadenza consegna pickup abholung""")
RELEASE = set_of("""release releasedate ready arrival available earliest freigabe ankunft bereit verfugbar disponibilite
    arrivee disponible liberacion llegada liberacao chegada disponivel rilascio arrivo disponibile""")
WEIGHT = set_of("weight weights gewicht gewichtung poids peso pesos penalty")
DAYS = set_of("""day days weekday weekdays date dates tag tage wochentag wochentage datum jour jours dia dias fecha
    fechas data giorno giorni""")
BEGIN = FROM | START | set_of("starts begin begins opens ab dalle dal")
END = TO | set_of("end ends until till closes bis ende fin jusqu ate fim termino alle al fine fino")
CALENDAR = SHIFT | STOP | set_of("calendar kalender calendrier calendario")
FAMILY = set_of("family families familie produktfamilie famille familia famiglia group gruppe groupe grupo gruppo")
ARTICLE = set_of("""item items article articles sku material part recipe model artikel artikelnummer materialnummer teil
    rezept recette reference articulo referencia receta artigo receita articolo ricetta""")
QUANTITY = set_of("""qty quantity quantities amount pieces pcs units count volume demand menge anzahl stuck stk
    stuckzahl bestellmenge auftragsmenge quantite qte pieces cantidad cant unidades piezas quantidade qtd qtde pecas
    quantita qta pezzi""")
BATCHES = set_of("batches lots loads chargen lose fournees lotes lotti")
BATCH = set_of("batch lot load charge los lote lotto fournee")
SIZE = set_of("size grosse losgrosse chargengrosse taille tamano tamanho dimensione")
RUN = set_of("""run running cycle laufzeit stuckzeit zykluszeit bearbeitung fertigung execution usinage traitement
    ejecucion
    procesamiento execucao processamento ciclo lavorazione""")
RATE = set_of("""rate rates speed throughput leistung durchsatz geschwindigkeit cadence debit vitesse velocidad tasa
    ritmo taxa velocidade velocita cadenza""")
CAPACITY = set_of("""capacity capacities available availability utilisation utilization kapazitat kapazitaten verfugbar
    auslastung capacite disponible capacidad capacidade disponivel capacita disponibile""")
EFFICIENCY = set_of("""efficiency eff oee performance yield effizienz wirkungsgrad leistungsgrad zeitgrad efficacite
    rendement trs eficiencia rendimiento rendimento efficienza""")
FACTOR = set_of("factor multiplier faktor facteur coefficient fator fattore")
# A cleaning may also be a step of the route, so these words give a cleanup only beside the name of a machine.
CLEANUP = set_of("""cleanup teardown cleandown cleanout washdown cleaning clean cip reinigung abrusten abrustzeit
    nettoyage limpieza limpeza pulizia""")
# Properties of a job or a process that are no durations of work.
PROPERTY = set_of("""temp celsius fahrenheit pressure humidity moisture viscosity density rpm voltage ph brix gauge
    expiry expiration lifetime life age druck feuchte dichte pression presion pressao pressione temperatura""")
VALIDITY = set_of("valid effective effectivity expiry expires expiration gultig valide vigencia validade valido")
ALTERNATIVE = set_of("alt alternative alternatives alternate eligible allowed possible parallel backup")
SUBTOTAL = set_of("subtotal subtotals zwischensumme teilergebnis gesamtergebnis subtotale")
PERIOD = set_of("""week month hours daily weekly sub sous ergebnis woche kw tag monat semaine jour mois semana dia mes
    settimana giorno mese general geral generale min max minutes""")
# What a plan works out, and rules of a plant that the model lacks. Neither is a time on a machine.
RESULT = set_of("""start started end ends flow flowtime lead throughput wait waiting idle delay late earliness tardy
    beginn anfang ende durchlaufzeit wartezeit verspatung leerlauf debut attente retard ecoulement inicio espera retraso
    flujo atraso fluxo termino inizio attesa ritardo flusso""")
FINISH = set_of("finish finished fertig fertigstellung fin fim fine")  # a result, or a step of the route
RULE = set_of("""queue liegezeit locked pinned fixiert
    max maximum maximal limit longest shelf buffer lag predecessor predecessors successor depends
    precedence operator operators workers crew staff tool tools mould mold transport transfer capacity lines eligible
    maximale hochstens haltbarkeit puffer vorganger bediener werkzeug kapazitat linien limite predecesseur operateurs
    outil capacite lignes maxima maximo predecesor operarios herramienta capacidad lineas operadores ferramenta
    capacidade linhas massima massimo predecessore operatori attrezzo capacita linee""")
# Facts about a job that are no time on a machine.
FACT = (
    IDENTIFIER
    | QUANTITY
    | BATCHES
    | DUE
    | RELEASE
    | WEIGHT
    | set_of("""pallets
    size volume demand price prices cost costs value revenue profit margin priority prio rank urgency customer client
    supplier date week year month shift note notes comment comments remark remarks description status type category
    class grade group length width height thickness diameter area temperature lateness tardiness slack completion
    makespan menge anzahl stuck stk grosse preis kosten wert umsatz prioritat prioritaet kunde datum woche kw jahr
    schicht bemerkung bemerkungen kommentar notiz beschreibung typ gruppe lange breite hohe dicke temperatur artikel
    quantite qte taille prix cout valeur montant priorite semaine annee remarque remarques commentaire longueur largeur
    cantidad cant unidades tamano precio coste costo valor importe prioridad cliente fecha semana ano nota notas
    comentario observaciones descripcion tipo largo ancho quantidade qtd qtde tamanho preco custo prioridade data
    observacao observacoes obs descricao comprimento largura quantita qta pezzi prezzo valore priorita settimana anno
    commento descrizione lunghezza larghezza""")
)
# German writes such headings as one word.
FACT_ENDINGS = ("menge", "nummer", "preis", "kosten", "termin", "datum", "gewicht", "grosse", "zahl", "snr", "nnr")
STATUS = set_of("status state zustand statut etat estado estatus situacao stato")
PRIORITY = set_of("priority prio urgency prioritat prioritaet priorite prioridad prioridade priorita")
CREW = set_of("""operators workers crew staff people persons headcount manning labour labor personnel employees bediener
    mitarbeiter personal personen operateurs effectif operarios operadores operatori addetti""")
PERSON = set_of("""employee operator worker person staff crew mitarbeiter bediener employe salarie empleado operario
    funcionario dipendente""")
ABSENCE = set_of(
    "leave absence absences vacation vacations sick urlaub abwesenheit conge conges vacaciones ausencias ferias"
)
NEEDED = set_of("needed required need needs benotigt bedarf requis necesarios necessarios richiesti")
COUNT = set_of("count number quantity qty units parallel anzahl nombre numero no nr machines available")
# Steps of a route, by their first letters.
_PROCESS_STEMS = """cut saw drill mill lathe turn grind weld paint coat spray assembl pack press punch stamp bend fold
    sand polish deburr wash clean rins dry dried oven bake_ baking cool heat cur
    mix proof knead fill seal print sew stitch dye
    iron cast melt mold mould forg roll anneal quench temper_ plat etch inspect test check finish cnc laser glu bind
    trim wrap label cook fry chill freez ferment blend extru solder furnace kiln pick weigh_ weighing sizing prep
    sag bohr fras dreh schleif schweiss lackier montage verpack stanz bieg polier wasch trock ofen back kuhl misch pruf
    schneid zuschnitt nah coup decoup sciage perc frais tournage soud peint emball lavage sech four_ cuisson melang
    pliage controle cort taladr fresa torn soldad pint ensambl montaje empaq embal lavado secad horn mezcl prens lijad
    furac solda montagem secagem forno mistura costura tagli foratur saldat vernic montaggio assembla imball lavaggio
    asciug cottura piegat collaud"""
_PROCESS = re.compile("|".join(stem.replace("_", "$") for stem in _PROCESS_STEMS.split()))


def is_fact(word: str) -> bool:
    """Whether a word names a fact about a job."""
    return word in FACT or word.endswith(FACT_ENDINGS)


def numbered(text: str, words: frozenset[str], letters: str) -> bool:
    """Whether it is one of ``words`` or ``letters`` with a number or a letter, as in ``Machine 2`` or ``M2``."""
    parts = [word for word in tokens(text) if word not in TIME and word not in ("no", "nr")]
    if len(parts) != 2:
        return False
    return (
        parts[1].isdecimal()
        if parts[0] in letters.split()
        else parts[0] in words and (parts[1].isdecimal() or len(parts[1]) == 1)
    )


def like_a_job(name: str) -> bool:
    """``J1``, ``Order 5301`` and the like."""
    return numbered(name, JOB | PRODUCT, "j")


def like_a_machine(name: str) -> bool:
    """``M1``, ``Stage 2``, ``Welding`` and the like."""
    if numbered(name, MACHINE | STEP, "m maq"):
        return True
    return any(word in MACHINE or (_PROCESS.match(word) and not is_fact(word)) for word in tokens(name))
