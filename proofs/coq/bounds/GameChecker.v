(** A checker for the adversary's strategy, and its soundness.

    A certificate gives a move and a credit for each position. Credits are never negative, and a
    round raises them by at most [den * online - num * offline]. So over any number of rounds,
    [num * offline] exceeds [den * online] by at most the first credit. *)
From Coq Require Import FMapPositive Lia.
From Replicheck Require Import GameRules.
Local Open Scope Z_scope.

Record entry := Entry { place : position; advice : move; credit : Z }.

(** A position as certificate.py writes it, and an entry in front of the [rest]. *)
Definition position_of promise0 age0 promise1 age1 work0 work1 work01 held :=
  Position (Clock promise0 age0, Clock promise1 age1) (Work work0 work1 work01) held.
Definition row promise0 age0 promise1 age1 work0 work1 work01 held letter0 letter1 amount rest :=
  Entry (position_of promise0 age0 promise1 age1 work0 work1 work01 held) (letter0, letter1) amount
  :: rest.

(** * Looking up a position *)

Definition same_position (p q : position) : {p = q} + {p <> q}.
Proof. repeat decide equality. Defined.

(** Only speed depends on the key, since [look_up] compares the positions themselves. *)
Definition key (p : position) : positive :=
  let digit c := 2 * age c + Z.b2z (promise c) in
  Z.to_pos (fold_left (fun k d => 512 * k + d)
    [digit (on (clocks p) Left); digit (on (clocks p) Right);
     for_left (work_of p); for_right (work_of p); for_both (work_of p)]
    (match kept p with OnlyLeft => 1 | OnlyRight => 2 | Both => 3 end)).

Notation table := (PositiveMap.t entry).
Definition index (certificate : list entry) : table :=
  fold_left (fun t e => PositiveMap.add (key (place e)) e t) certificate (PositiveMap.empty _).

Definition look_up (t : table) (p : position) : option entry :=
  match PositiveMap.find (key p) t with
  | Some e => if same_position (place e) p then Some e else None
  | None => None
  end.

Lemma look_up_finds t p e :
  look_up t p = Some e -> place e = p /\ In (key p, e) (PositiveMap.elements t).
Proof.
  unfold look_up. destruct (PositiveMap.find (key p) t) as [found|] eqn:Found; [|easy].
  destruct (same_position (place found) p); [|easy].
  intros [= <-]. auto using PositiveMap.elements_correct.
Qed.

(** * The checker *)

Section Checker.
Variables grid num den : Z.

(** The move is legal, the offline cost grows, and the credit covers every reply. *)
Definition entry_holds (t : table) (e : entry) : bool :=
  let p := place e in let m := advice e in
  let offline := rise grid (work_of p) m in
  let balance := credit e + den * round_cost grid (kept p) (asks m) - num * offline in
  let next := after grid p m in
  let covered reply :=
    match look_up t (next reply) with Some e' => credit e' <=? balance | None => false end in
  (0 <=? credit e) && legal_move grid p m && (1 <=? offline) &&
  forallb covered (filter (can_keep (kept p) m) [OnlyLeft; OnlyRight; Both]).

Definition accepts (certificate : list entry) : bool :=
  let t := index certificate in
  (2 <=? grid) && (0 <? num) && (0 <? den) &&
  (if look_up t (opening grid) then true else false) &&
  forallb (fun keyed => entry_holds t (snd keyed)) (PositiveMap.elements t).

(** The adversary follows the table for some rounds. *)
Fixpoint play (t : table) seen (rounds : nat) : list move :=
  match rounds with
  | O => []
  | S earlier =>
      let past := play t seen earlier in
      match look_up t (reached grid seen past) with Some e => advice e :: past | None => past end
  end.

(** * Soundness *)

Lemma shadow_is_a_reply h m seen :
  In (shadow h m seen) (filter (can_keep h m) [OnlyLeft; OnlyRight; Both]).
Proof.
  unfold shadow. destruct h, m as [[|] [|]], (seen Left), (seen Right); cbn; auto.
Qed.

Section Sound.
Variables (t : table) (first : entry) (seen : list move -> side -> bool).
Hypothesis first_found : look_up t (opening grid) = Some first.
Hypothesis all_hold : forall p e, look_up t p = Some e -> entry_holds t e = true.

(** Play never leaves the table, and the credit is never more than the adversary has earned. *)
Lemma play_stays_in_credit rounds :
  let history := play t seen rounds in
  legal grid seen history /\ Z.of_nat rounds <= offline_cost grid seen history /\
  exists e, look_up t (reached grid seen history) = Some e /\
    credit e <= credit first + den * shadow_cost grid seen history
                - num * offline_cost grid seen history.
Proof.
  induction rounds as [|rounds (Legal & Grows & e & Found & Earned)]; cbn [play].
  - cbn. repeat split; [lia|]. exists first. split; [assumption|lia].
  - rewrite Found. set (past := play t seen rounds) in *.
    pose proof (all_hold _ _ Found) as Holds. apply look_up_finds in Found as [Here _].
    unfold entry_holds in Holds. rewrite Here, !andb_true_iff, forallb_forall in Holds.
    destruct Holds as [[[_ Allowed] Rises] Covered].
    specialize (Covered _ (shadow_is_a_reply _ _ (seen (advice e :: past)))). cbv beta in Covered.
    cbn [legal reached shadow_cost offline_cost].
    destruct (look_up t (after grid _ _ _)) as [next|]; [|discriminate].
    repeat split; [assumption..|lia|]. exists next. split; [reflexivity|lia].
Qed.
End Sound.

Theorem checker_is_sound certificate : accepts certificate = true -> forces grid num den.
Proof.
  unfold accepts. set (t := index certificate). rewrite !andb_true_iff, forallb_forall.
  intros [[[[Grid Num] Den] Opening] Entries].
  destruct (look_up t (opening grid)) as [first|] eqn:First; [|discriminate].
  assert (All : forall p e, look_up t p = Some e -> entry_holds t e = true).
  { intros p e [_ Listed]%look_up_finds. exact (Entries _ Listed). }
  repeat split; [lia..|]. exists (credit first). intros seen goal.
  exists (play t seen (Z.to_nat goal)).
  destruct (play_stays_in_credit t first seen First All (Z.to_nat goal))
    as (Legal & Grows & e & Holds%All & Earned).
  unfold entry_holds in Holds. rewrite !andb_true_iff in Holds.
  destruct Holds as [[[Solvent _] _] _].
  repeat split; [assumption|lia..].
Qed.
End Checker.
