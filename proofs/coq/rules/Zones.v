(** A verified test that a function, affine in some times and polynomial in the parameter, is not
    negative on a zone. It needs no witness: it moves one time after another to a bound. *)
From Replicheck Require Export rules.Polynomials.

(** * Zones, as lists of guards *)

(** A variable, moved on by a length. *)
Definition point := (nat * extent)%type.

(** Variable [early], moved on by [by_], is at most variable [late]. *)
Record guard := Guard { early : nat; late : nat; by_ : extent; strict : bool }.
Definition precedes (a b : point) strict :=
  Guard (fst a) (fst b) (eadd (snd a) (eneg (snd b))) strict.

(** The guard says that a time comes before itself. *)
Definition absurd g := if (early g =? late g)%nat then ahead (by_ g) (strict g) else false.
Definition compose g o := Guard (early g) (late o) (eadd (by_ g) (by_ o)) (strict g || strict o).
Definition parallel g o := if (early g =? early o)%nat then (late g =? late o)%nat else false.
Definition tighter g o := ahead (eadd (by_ g) (eneg (by_ o))) (strict g || negb (strict o)).

(** Of two guards on the same variables, keep the tighter, or both if that depends on α. *)
Fixpoint merge g gs := match gs with
  | [] => [g]
  | o :: rest => if parallel g o
      then if tighter o g then gs else if tighter g o then g :: rest else o :: merge g rest
      else o :: merge g rest
  end.
Definition insert g gs := if (early g =? late g)%nat then gs else merge g gs.

(** Add [g] and its consequences, and go on with [k] unless the zone is then empty. *)
Definition assume g gs (k : list guard -> bool) :=
  if absurd g then true else if (early g =? late g)%nat then k gs else
  let into := filter (fun o => (late o =? early g)%nat) gs in
  let heads := g :: map (fun o => compose o g) into in
  if existsb absurd heads then true else
  if existsb (fun o => if parallel o g then tighter o g else false) gs then k gs else
  let onward := filter (fun o => (early o =? late g)%nat) gs in
  k (fold_right insert gs (heads ++ flat_map (fun h => map (compose h) onward) heads)).

(** * The least value of a function *)

(** A constant, and a factor for some of the variables. *)
Definition objective := (poly * list (nat * poly))%type.
Definition add_term (k : poly) (a : point) (f : objective) : objective :=
  (padd (ptimes k (snd a)) (fst f), (fst a, k) :: snd f).

(** The whole factor of [x], and the other terms. *)
Fixpoint extract x (terms : list (nat * poly)) : poly * list (nat * poly) :=
  match terms with
  | [] => ([], [])
  | t :: terms => let (k, rest) := extract x terms in
      if (fst t =? x)%nat then (padd (snd t) k, rest) else (k, t :: rest)
  end.
Definition moved x (b : point) y : point := if (y =? x)%nat then b else (y, no_time).

(** The guard, with the point [b] in place of the variable [x]. *)
Definition substitute x b g := let e := moved x b (early g) in
  precedes (fst e, eadd (snd e) (by_ g)) (moved x b (late g)) false.

(** The points that bound [x] from below, and from above. *)
Definition lowers x gs : list point := map (fun g => (early g, by_ g))
  (filter (fun g => (late g =? x)%nat && negb (early g =? x)%nat) gs).
Definition uppers x gs : list point := map (fun g => (late g, eneg (by_ g)))
  (filter (fun g => (early g =? x)%nat && negb (late g =? x)%nat) gs).

(** True only if [f] is at least 0 on the zone. If its factor shows that [f] rises with [x], then
    [x] goes to each of its lower bounds in turn. If [f] falls, [x] goes up; if in doubt, both
    ways. *)
Fixpoint minimum (vars : list nat) gs (f : objective) : bool :=
  match vars with
  | [] => no_minus (fst f) && negb (inhabited (snd f))
  | x :: vars =>
      let (k, rest) := extract x (snd f) in
      let at_each bs := if inhabited bs then forallb (fun b => let gs := map (substitute x b) gs in
        if existsb absurd gs then true
        else minimum vars (fold_right insert [] gs) (add_term k b (fst f, rest))) bs else false in
      let up := no_minus k in let down := no_minus (pneg k) in
      if up && inhabited (lowers x gs) then at_each (lowers x gs)
      else if down && inhabited (uppers x gs) then at_each (uppers x gs)
      else if up && down then minimum vars gs (fst f, rest)
      else if at_each (lowers x gs) then at_each (uppers x gs) else false
  end.

(** * Soundness *)

Section Sound.
Variables z unit : R.
Hypotheses (Z_pos : 0 < z) (Unit : 0 < unit).
Notation peval := (peval z).
Notation size := (size z unit).

(** The value of each variable. *)
Variable rho : nat -> R.
Definition place (a : point) := rho (fst a) + size (snd a).
Definition meets g := rho (early g) + size (by_ g) <= rho (late g) /\
  (strict g = true -> rho (early g) + size (by_ g) < rho (late g)).
Definition inside gs := forall g, In g gs -> meets g.
Definition terms_value (terms : list (nat * poly)) :=
  sum (fun t => peval (snd t) * rho (fst t)) terms.
Definition value (f : objective) := peval (fst f) * unit + terms_value (snd f).

Lemma precedes_meets a b (s : bool) : (if s then place a < place b else place a <= place b) ->
  meets (precedes a b s).
Proof.
  unfold meets, place. cbn [precedes early late by_ strict]. rewrite size_add, size_neg.
  destruct s; split; (easy || lra).
Qed.

Lemma not_absurd g : meets g -> absurd g = false.
Proof.
  unfold absurd, meets. destruct (Nat.eqb_spec (early g) (late g)) as [->|]; [|easy].
  destruct (ahead _ _) eqn:A; [|easy].
  apply (ahead_size z unit Z_pos Unit) in A as [? [S|]]; intros [? L]; [apply L in S|]; lra.
Qed.

Lemma none_absurd gs : inside gs -> existsb absurd gs = false.
Proof.
  intros I. apply not_true_is_false. intros (g & ?%I%not_absurd & ?)%existsb_exists. congruence.
Qed.

Lemma compose_meets g o : late g = early o -> meets g -> meets o -> meets (compose g o).
Proof.
  unfold meets. cbn [compose early late by_ strict]. rewrite size_add. intros -> [? G] [? O].
  split; [|intros [?%G|?%O]%orb_true_iff]; lra.
Qed.

Lemma merge_in g gs o : In o (merge g gs) -> g = o \/ In o gs.
Proof.
  induction gs; simpl; [tauto|]. destruct parallel; [do 2 destruct tighter|]; simpl; tauto.
Qed.

Lemma inserted gs new : inside gs -> inside new -> inside (fold_right insert gs new).
Proof.
  intros I. induction new as [|g new IH]; [easy|]. intros N o. simpl. unfold insert at 1.
  specialize (IH (fun o J => N o (or_intror J))). destruct Nat.eqb; [apply IH|].
  intros [<-|]%merge_in; [apply N; now left|auto].
Qed.

Lemma assumed g gs k :
  assume g gs k = true -> meets g -> inside gs -> exists gs, inside gs /\ k gs = true.
Proof.
  unfold assume. intros H G I. rewrite (not_absurd g G) in H. destruct (_ =? _)%nat; [eauto|].
  set (heads := g :: _) in H. assert (Heads : forall h, In h heads -> meets h /\ late h = late g).
  { intros h [<-|(o & <- & [? ?%Nat.eqb_eq]%filter_In)%in_map_iff]; auto using compose_meets. }
  rewrite none_absurd in H by (intros h J; now apply Heads). destruct existsb; [eauto|].
  eexists. split; [|exact H]. apply inserted; [easy|].
  intros o [J|(h & [? ?]%Heads &
    (n & <- & [? ?%Nat.eqb_eq]%filter_In)%in_map_iff)%in_flat_map]%in_app_or;
    [now apply Heads|apply compose_meets; auto; congruence].
Qed.

Lemma add_term_value k a f : value (add_term k a f) = value f + peval k * place a.
Proof.
  unfold value, place, terms_value, Polynomials.size. cbn [add_term fst snd].
  rewrite padd_eval, ptimes_eval, sum_cons. cbn [fst snd]. ring.
Qed.

Lemma extracted x terms :
  terms_value terms = peval (fst (extract x terms)) * rho x + terms_value (snd (extract x terms)).
Proof.
  unfold terms_value. induction terms as [|t terms IH]; simpl; [ring|]. destruct (extract x terms).
  simpl in IH. tests; simpl; rewrite ?padd_eval, IH; subst; ring.
Qed.

Lemma greatest {A} (f : A -> R) l :
  inhabited l = true -> exists a, In a l /\ forall b, In b l -> f b <= f a.
Proof.
  induction l as [|a [|a' l] IH]; [easy|..]; intros _.
  - exists a. split; [now left|intros b [<-|[]]; lra].
  - destruct (IH eq_refl) as (m & I & M), (leb_spec (f a) (f m)); [exists m|exists a];
      (split; [simpl in *; tauto|intros b [<-|?%M]; lra]).
Qed.

Lemma bounds_hold x gs : inside gs ->
  (forall b, In b (lowers x gs) -> place b <= rho x) /\ forall b, In b (uppers x gs) ->
    rho x <= place b.
Proof.
  intros I. unfold place. split;
    intros b (g & <- & [[? _]%I [<-%Nat.eqb_eq _]%andb_true_iff]%filter_In)%in_map_iff;
    cbn [fst snd]; rewrite ?size_neg; lra.
Qed.

Lemma substituted x b gs : inside gs -> (forall l, In l (lowers x gs) -> place l <= place b) ->
  (forall u, In u (uppers x gs) -> place b <= place u) -> inside (map (substitute x b) gs).
Proof.
  intros I L U o (g & <- & J)%in_map_iff. apply precedes_meets. destruct (I g J) as [G _].
  pose proof (fun H => L _ (in_map _ _ g (proj2 (filter_In _ g gs) (conj J H)))) as Low.
  pose proof (fun H => U _ (in_map _ _ g (proj2 (filter_In _ g gs) (conj J H)))) as Up.
  revert Low Up. unfold place, moved. cbn [fst snd]. rewrite size_add, size_neg.
  destruct (Nat.eqb_spec (early g) x) as [E|], (Nat.eqb_spec (late g) x) as [E'|];
    cbn [fst snd andb negb];
    rewrite ?size_zero, ?E, ?E' in *; intros Low Up; try specialize (Low eq_refl);
      try specialize (Up eq_refl); lra.
Qed.

Lemma minimum_nonneg vars : forall gs f, minimum vars gs f = true -> inside gs -> 0 <= value f.
Proof.
  induction vars as [|x vars IH]; intros gs [const terms]; cbn [minimum fst snd].
  { intros [?%(no_minus_eval z Z_pos) E]%andb_true_iff _. destruct terms; [|easy].
    unfold value, terms_value. simpl. nra. }
  pose proof (extracted x terms) as E. destruct (extract x terms) as [k rest]. cbn [fst snd] in E.
  intros H I. destruct (bounds_hold x gs I) as [L U].
  replace (value (const, terms)) with (value (const, rest) + peval k * rho x)
    by (unfold value; simpl; lra).
  set (test := fun b : point => _) in H.
  assert (Test : forall b, test b = true -> inside (map (substitute x b) gs) ->
                 0 <= value (const, rest) + peval k * place b).
  { unfold test. intros b T J. rewrite none_absurd in T by easy. rewrite <- add_term_value.
    apply (IH _ _ T), inserted; easy. }
  assert (Low : (if inhabited (lowers x gs) then forallb test (lowers x gs) else false) = true ->
                0 <= peval k -> 0 <= value (const, rest) + peval k * rho x).
  { destruct inhabited eqn:N; [|easy]. rewrite forallb_forall. intros All ?.
    destruct (greatest place _ N) as (b & J & M). pose proof (L b J).
    specialize (Test b (All b J) (substituted x b gs I M ltac:(intros u ?%U; lra))). nra. }
  assert (Up : (if inhabited (uppers x gs) then forallb test (uppers x gs) else false) = true ->
               peval k <= 0 -> 0 <= value (const, rest) + peval k * rho x).
  { destruct (inhabited (uppers x gs)) eqn:N; [|easy]. rewrite forallb_forall. intros All ?.
    destruct (greatest (fun b => - place b) _ N) as (b & J & M). pose proof (U b J).
    specialize (Test b (All b J) (substituted x b gs I ltac:(intros u ?%L; lra) ltac:(intros u ?%M;
      lra))). nra. }
  pose proof (no_minus_eval z Z_pos k) as Pos. pose proof (no_minus_eval z Z_pos (pneg k)) as Neg.
  rewrite pneg_eval in Neg.
  destruct (no_minus k && inhabited _) eqn:A; [apply andb_true_iff in A as [?%Pos _]; auto|].
  destruct (no_minus (pneg k) && inhabited _) eqn:B;
    [apply andb_true_iff in B as [?%Neg _]; apply Up; (easy || lra)|].
  destruct (no_minus k && no_minus _) eqn:C.
  - apply andb_true_iff in C as [?%Pos ?%Neg]. specialize (IH _ _ H I).
    replace (peval k) with 0; lra.
  - destruct (if inhabited (lowers x gs) then _ else _); [|easy].
    destruct (leb_spec 0 (peval k)); [auto|apply Up; (easy || lra)].
Qed.
End Sound.
