#!/bin/sh
# The studies behind docs/results.md: results.sh FOLDER JOBS [TRIALS]. It resumes where it stopped.
# TRIALS is a folder with the public trials that the page names, and $BENCHTM one with benchtm's.
# $PARTS picks among the functions below, and $MOST caps the trials of every cell.
set -eu
out=$1 jobs=$2 trials=${3:-} benchtm=${BENCHTM:-}

study() {
  folder=$1 count=$2
  shift 2
  [ "$count" -le "${MOST:-$count}" ] || count=$MOST
  ${CAIT:-cait} study "$@" --replicates "$count" --seed 20261225 --n-jobs "$jobs" --out "$out/$folder"
}

redraw() {
  folder=$1 file=$2
  shift 2
  [ -z "$trials" ] || study "$folder" 400 redraw "$trials/$file" "$@"
}

benchtm() {
  folder=$1 count=$2
  shift 2
  [ -z "$benchtm" ] || study "$folder" "$count" benchtm "$benchtm" "$@"
}

paper=homogeneous,heterogeneous-printed,heterogeneous-coded
planted=heterogeneous-printed,heterogeneous-coded,binary-heterogeneous,weak,flag,corner,smooth
null=homogeneous,binary-homogeneous,skewed-null,rare-null
designs=survival,exposure,clusters,strata
actg=age,wtkg,hemo,homo,drugs,karnof,oprior,z30,preanti,race,gender,str2,symptom,cd40,cd80

level() {
  for kind in continuous binary survival clusters; do
    study level 1000 --intervals --settings risk-$kind-null,named-$kind-null
  done
}

questions() {
  study questions/tests 400 --settings risk,prespecified --methods default,search
  study questions/leaves 400 --intervals --settings two-modifiers
  study questions/tests 400 --settings proxy,binary-risk
}

rivals() {
  study trees 400 --intervals --settings $planted,$null --methods default,rivals
  benchtm ratios 400 --ratios --intervals --types binary,count,survival --strengths 0,2 \
    --methods default,rivals
  benchtm forest 400 --types continuous,binary,count --strengths 2 \
    --methods default,causal-forest-500
}

ordinal() {
  study ordinal 400 --intervals --settings ordinal-null,ordinal-floor-null,ordinal,ordinal-cut \
    --settings ordinal-floor,ordinal-floor-cut,ordinal-uneven-odds-null
}

arms() {
  for outcome in continuous binary survival; do
    for shares in 3 4 3-unequal 4-unequal; do
      study arms 400 --intervals --settings $shares-arms-$outcome-null
    done
  done
  for cell in 3-arms-continuous 4-unequal-arms-continuous 4-arms-binary 3-unequal-arms-binary \
    4-arms-survival 3-unequal-arms-survival; do
    study arms 400 --intervals --settings $cell-one,$cell-shared --methods default,pairwise
  done
}

trees() {
  study trees 400 --intervals --settings $planted,25-levels,$designs
  study trees 400 --intervals --settings $null,wide-null,three-kinds-null \
    --settings survival-null,exposure-null,clusters-null,strata-null
  study trees 400 --intervals --settings $planted --methods search
  study trees 400 --intervals --settings $paper --methods default-0.01
  study trees 400 --intervals --settings heterogeneous-printed,weak,homogeneous --methods honest
}

real() {
  redraw real/actg175 actg175.csv --outcome cd420 --treatment arms --treated 1 --control 0 \
    --covariates $actg
  redraw real/indo_rct indo_rct.csv --outcome outcome --treatment rx --covariates . --exclude id,bleed
  redraw real/nsw nsw.csv --outcome re78 --treatment treat --covariates . --exclude data_id
  redraw real/opt opt.csv --outcome Birthweight --treatment Group --treated T \
    --covariates Clinic,Age,Black,Education,Hypertension,Diabetes,BMI,Use.Tob,Prev.preg,BL.PD.avg
  redraw real/sepsis sepsis.csv --outcome survival --treatment THERAPY --covariates .
  redraw real/skin skin.sas7bdat --outcome Y --treatment TRT --cluster ID \
    --covariates CENTER,AGE,SKIN,GENDER,EXPOSURE
}

hard() {
  study hard 400 --intervals --settings 300-sites-null,600-sites-null --methods unadjusted,da-incomplete
  study hard 400 --intervals --settings 400-sites-null
  study hard 400 --intervals --settings strata-of-4 --methods unadjusted,da-glm
  study hard 400 --intervals --settings strata-of-10 --methods unadjusted,da-glm
  study hard 400 --intervals --settings hidden-rate-null --methods default,unadjusted
  study hard 400 --intervals --settings groups-of-10-null,groups-of-20-null,few-events-null \
    --settings noisy-arm-null,matched-pairs-null,matched-pairs,crossover-null,crossover \
    --settings unequal-clusters-null,unequal-clusters,unequal-exposure-null,unequal-exposure \
    --settings 12-levels,high-risk,missing-subgroup,missing-flag,small-control-null
  study hard 400 --intervals --settings plain-units,tiny-units --methods da-forest
}

false_splits() {
  study trees 4000 --intervals --settings homogeneous,skewed-null,rare-null
}

named() {
  benchtm named 400 --types continuous --scenarios 1 --subgroups
}

ratio_level() {
  set -- --ratios --intervals --types binary,count,survival --strengths 0
  benchtm ratios 400 "$@"
  benchtm ratios 400 "$@" --allocation 2:1
}

ratio_real() {
  redraw real-ratios/actg175 actg175.csv --outcome days --event cens --scale hazard_ratio \
    --treatment arms --treated 1 --control 0 --covariates $actg
  redraw real-ratios/indo_rct indo_rct.csv --outcome outcome --scale odds_ratio --treatment rx \
    --covariates . --exclude id,bleed
  redraw real-ratios/sepsis sepsis.csv --outcome survival --scale odds_ratio --treatment THERAPY \
    --covariates .
  redraw real-ratios/skin skin.sas7bdat --outcome Y --scale ratio --treatment TRT --cluster ID \
    --covariates CENTER,AGE,SKIN,GENDER,EXPOSURE
}

dropout() {
  for how in model ignore; do
    for loss in lost censored; do
      study dropout/$how 400 --intervals --dropout $how \
        --settings $loss-null,$loss-wrong-outcome-null,$loss-wrong-loss-null
    done
  done
  study dropout/model-150 400 --intervals --dropout model --n 150 \
    --settings lost-null,lost-wrong-outcome-null,lost-wrong-loss-null
}

drift() {
  study drift 400 --intervals --settings drift-null --methods default,no-propensity
}

all="level questions trees rivals ordinal arms real hard false_splits named ratio_level ratio_real"
all="$all dropout drift"
for part in ${PARTS:-$all}; do
  case " $all " in
  *" $part "*) "$part" ;;
  *) echo "There is no part $part. Choose from: $all" >&2 && exit 2 ;;
  esac
done
