(** A small model of `anchored` under correct predictions. Refinement.v shows that the policy
    follows it.

    A server is open from a "within" until its next request. The holders are the open servers and
    at most one anchor. No server becomes wary, and only the anchor's alarm ever drops a copy. *)
From Replicheck Require Export algorithms.History anchored.AnchoredSpec.

(** [primed] is the specification's [armed]. The anchor is given by its alarm, rung or not. *)
Record model := Model { opened : list nat; anchor : option alarm; primed : bool }.

Definition some {A} (l : list A) := match l with [] => false | _ => true end.
Definition is_at (o : option alarm) x :=
  match o with Some a => (x =? owner a)%nat | None => false end.

Lemma in_without x y l : In y (without x l) <-> In y l /\ y <> x.
Proof. unfold without. now rewrite filter_In, negb_true_iff, Nat.eqb_neq. Qed.

Lemma without_absent x l : ~ In x l -> without x l = l.
Proof. induction l as [|y l IH]; simpl; intros N; [easy|]. tests; [tauto|]. f_equal. tauto. Qed.

Lemma sum_without f x l : NoDup l -> In x l -> sum f l = f x + sum f (without x l).
Proof.
  induction 1 as [|y l N D IH]; [easy|]. intros I. simpl. tests.
  - subst. now rewrite without_absent.
  - destruct I as [|I]; [easy|]. simpl. rewrite (IH I). lra.
Qed.

Lemma length_without x l : NoDup l -> In x l -> length l = S (length (without x l)).
Proof.
  intros D I. apply INR_eq. pose proof (sum_without (fun _ => 1) x l D I) as E.
  rewrite !sum_const in E. rewrite S_INR. lra.
Qed.

Section Model.
Variables lam linger : R.
Notation stay := (linger * lam).

Definition fresh x t := Alarm x (t + (lam - stay)) RECENT.

Definition first_model (w0 : bool) :=
  if w0 then Model [0%nat] None false else Model [] (Some (fresh 0 0)) false.

(** * Waiting: beside an open server, the anchor goes when its alarm rings *)

Definition expires st t a := some (opened st) && negb (pending t a).

Definition elapse st t :=
  match anchor st with
  | Some a => if expires st t a then Model (opened st) None (primed st) else st
  | None => st
  end.

Definition anchor_storage st now t :=
  match anchor st with Some a => (if expires st t a then rings_at a else t) - now | None => 0 end.

(** * Serving *)

Definition hits h st r := soon h (server r) || is_at (anchor st) (server r).

Definition is_recent t (o : option alarm) :=
  match o with Some a => pending t a && is_marked (marked a) | None => false end.

(** What is left of the anchor at another server, after a request. *)
Definition survivor h st r :=
  match anchor st with
  | None => None
  | Some a =>
      if (server r =? owner a)%nat then None
      else if soon h (server r) then Some a
      else if primed st then None
      else Some (if within r then Alarm (owner a) (time r + stay) UNMARKED else a)
  end.

Definition answer h st r :=
  let others := without (server r) (opened st) in
  Model (if within r then server r :: others else others)
    match survivor h st r with
    | Some a => Some a
    | None => if within r || some others then None else Some (fresh (server r) (time r))
    end
    (if hits h st r then primed st
     else some others || is_recent (time r) (anchor st) || negb (primed st)).

Definition fee h st r := if hits h st r then 0 else lam.

(** * The states that occur, at a time [t] from the latest request up to the next *)

Definition lists_open h st := NoDup (opened st) /\ forall x, In x (opened st) <-> soon h x = true.

Definition well_formed h t st :=
  match anchor st with
  | None => opened st <> [] /\ (primed st = false -> length (opened st) = 1%nat)
  | Some a =>
      soon h (owner a) = false /\
      (marked a = RECENT /\ rings_at a = asked h (owner a) + (lam - stay) /\ opened st = [] /\
       (primed st = false -> owner a = last h)
       \/ marked a = UNMARKED /\ primed st = true /\ owner a <> last h /\
          (opened st <> [] -> t <= rings_at a <= t + stay))
  end.

Lemma open_count h st x : lists_open h st ->
  length (opened st) = ((if soon h x then 1 else 0) + length (without x (opened st)))%nat.
Proof.
  intros [D Open]. destruct (soon h x) eqn:E.
  - now apply length_without, Open.
  - rewrite without_absent; [easy|]. rewrite Open. congruence.
Qed.

Lemma opened_elapse st t : opened (elapse st t) = opened st.
Proof. unfold elapse. destruct (anchor st); [now destruct expires|easy]. Qed.

Lemma lists_open_first w0 : lists_open (start lam w0) (first_model w0).
Proof.
  destruct w0; (split; [repeat constructor; easy|]); intros [|x]; cbn; intuition congruence.
Qed.

Lemma lists_open_elapse h st t : lists_open h st -> lists_open h (elapse st t).
Proof. unfold lists_open. now rewrite opened_elapse. Qed.

Lemma lists_open_answer h st r : lists_open h st -> lists_open (next h r) (answer h st r).
Proof.
  intros [D Open]. pose proof (NoDup_filter _ D : NoDup (without (server r) _)). split; simpl.
  - destruct (within r); [constructor|]; auto. now rewrite in_without.
  - intros x. unfold update.
    destruct (within r); simpl; rewrite in_without, Open; tests; intuition congruence.
Qed.

Lemma well_formed_first w0 : well_formed (start lam w0) 0 (first_model w0).
Proof. destruct w0; cbn; intuition easy. Qed.

Lemma well_formed_elapse h st now t : now <= t -> well_formed h now st ->
  well_formed h t (elapse st t).
Proof.
  destruct st as [[|y l] [a|] p]; unfold well_formed, elapse, expires, pending; simpl; try tauto.
  intros T (? & [(_ & _ & [=] & _)|(? & ? & ? & Range)]). specialize (Range ltac:(easy)).
  tests; simpl; [|intuition congruence]. split; [easy|right]. repeat split; auto; lra.
Qed.

Lemma well_formed_answer h st r : 0 <= stay -> lists_open h st -> well_formed h (time r) st ->
  well_formed (next h r) (time r) (answer h st r).
Proof.
  intros Stay Open. pose proof (open_count h st (server r) Open) as Count. clear Open.
  unfold well_formed, answer, survivor, hits, is_at. cbn [anchor opened primed].
  set (others := without _ _) in *. clearbody others.
  destruct (anchor st) as [a|].
  - intros (Closed & Cases). destruct (Nat.eqb_spec (server r) (owner a)) as [E|E].
    + rewrite E, Closed in *. destruct (within r) eqn:W, others; simpl in *;
        rewrite ?E, ?update_same; destruct (opened st); try easy; intuition congruence.
    + destruct (soon h (server r)), (primed st), (within r) eqn:W, others, (opened st);
        try easy; simpl; rewrite ?update_same, ?update_other by auto;
        try (intuition (congruence || lra)).
      all: assert (n0 :: l <> []) by easy; intuition congruence.
  - intros (Some & Lone).
    destruct (soon h (server r)), (primed st), (within r) eqn:W, others, (opened st);
      try easy; simpl in *; rewrite ?update_same; intuition congruence.
Qed.
End Model.
