#!/bin/sh
# The studies behind docs/results.md: results.sh FOLDER JOBS [TRIALS]. It resumes where it stopped.
# TRIALS is a folder with the public trials that the page names.
set -eu
out=$1 jobs=$2 trials=${3:-}

study() {
  folder=$1
  shift
  ${CAIT:-cait} study "$@" --seed 20261221 --n-jobs "$jobs" --out "$out/$folder"
}

redraw() {
  name=$1 file=$2
  shift 2
  study "real/$name" redraw "$trials/$file" --replicates 1000 "$@"
}

paper=homogeneous,heterogeneous-printed,heterogeneous-coded
harder=binary-homogeneous,binary-heterogeneous,weak,flag,corner,smooth,skewed-null,rare-null
study trees --replicates 1000 --settings $harder,wide-null,three-kinds-null
study trees --replicates 1000 --settings $paper --methods default,default-0.01

if [ -n "$trials" ]; then
  redraw actg175 actg175.csv --outcome cd420 --treatment arms --treated 1 --control 0 \
    --covariates age,wtkg,hemo,homo,drugs,karnof,oprior,z30,preanti,race,gender,str2,symptom,cd40,cd80
  redraw indo_rct indo_rct.csv --outcome outcome --treatment rx --covariates . --exclude id,bleed
  redraw nsw nsw.csv --outcome re78 --treatment treat --covariates . --exclude data_id
  redraw opt opt.csv --outcome Birthweight --treatment Group --treated T \
    --covariates Clinic,Age,Black,Education,Hypertension,Diabetes,BMI,Use.Tob,Prev.preg,BL.PD.avg
  redraw sepsis sepsis.csv --outcome survival --treatment THERAPY --covariates .
  redraw skin skin.sas7bdat --outcome Y --treatment TRT --cluster ID \
    --covariates CENTER,AGE,SKIN,GENDER,EXPOSURE
fi

study intervals --intervals --replicates 1000 --settings heterogeneous-printed,weak --methods honest
study intervals --intervals --replicates 300 --settings heterogeneous-printed,weak
study intervals --intervals --replicates 1000 --settings homogeneous --methods default,honest

study trees --replicates 1000 --settings survival-null,exposure-null,clusters-null,strata-null
study intervals --intervals --replicates 100 --settings survival,exposure,clusters,strata

study trees --replicates 200 --settings $paper,$harder --methods rivals
