(** Two covers are enough. Any schedule pays at least what some play of this small game pays: it
    follows at most two open gaps, and the older one covers the time. No policy appears here. *)
From Replicheck Require Export algorithms.Offline.

Section Covers.
Variable lam : R.

(** What the wait until [t] costs: all of it with no cover, and else what is beyond the older
    cover's first λ. *)
Definition idle_cost h ts t := match ts with [] => t - now h | v :: _ => overdue lam h t v end.

(** [covers h ts rs b]: with the gaps of the servers [ts] as covers, the older first, some play
    serves [rs] within the budget [b]. It may give up the older cover and pay what that has prepaid,
    or forget the newer one. A request closes its server's cover, and may open one. *)
Inductive covers : history -> list nat -> list request -> R -> Prop :=
| Finish h b : 0 <= b -> covers h [] [] b
| Lose h v ts rs b b' : covers h ts rs b' -> b' + prepaid lam h v <= b -> covers h (v :: ts) rs b
| Drop h v u rs b : covers h [v] rs b -> covers h [v; u] rs b
| Serve h ts r rs b b' rest ts' : ~ In (server r) rest ->
    (ts = rest \/ exists pre post, ts = pre ++ server r :: post /\ rest = pre ++ post) ->
    (ts' = rest \/ (length rest < 2)%nat /\ ts' = rest ++ [server r]) ->
    covers (next h r) ts' rs b' -> b' + idle_cost h ts (time r) + charge lam h r <= b ->
    covers h ts (r :: rs) b.

Hypothesis Lam : 0 < lam.

(** After the last request, the budget still pays for giving up the older cover. *)
Lemma covers_end h ts rs b : covers h ts rs b -> rs = [] -> sane lam h ->
  0 <= b /\ match ts with [] => True | v :: _ => prepaid lam h v <= b end.
Proof.
  induction 1; intros E Sane; try easy; [|now apply IHcovers].
  destruct (IHcovers E Sane) as [? _]. pose proof (asked_past _ _ v Sane). unfold prepaid in *.
  split; piecewise.
Qed.

Variable plan : schedule.
Hypothesis Proper : forall c, In c (copies plan) -> 0 <= since c <= until c.
Definition one (u : option nat) := match u with Some x => [x] | None => [] end.

(** By induction from the end: the future names the newer cover, whatever the older one is. *)
Lemma two_covers rs : forall h, sane lam h -> ordered (now h) rs ->
  (forall r, In r rs -> served plan r) ->
  exists u, (forall y, u = Some y -> kept plan h (now h) y) /\
    covers h (one u) rs (uncounted lam plan h) /\
    forall v, kept plan h (now h) v -> u <> Some v ->
      covers h (v :: one u) rs (uncounted lam plan h).
Proof.
  induction rs as [|r rs IH]; intros h Sane O All.
  { exists None. split; [easy|]. split; [now apply Finish, uncounted_nonneg|].
    intros v K%(uncounted_prepaid lam plan Lam Proper h v Sane) _.
    apply (Lose _ _ _ _ _ 0); [apply Finish|]; lra. }
  destruct O as [T O], (IH (next h r) (sane_next _ _ _ Sane T) O) as (u' & Kept & Alone & Beside);
    [simpl in All; auto|]. clear IH. cbn [now next] in *. set (s := server r).
  destruct (ledger lam plan Lam Proper h r Sane T (All r (or_introl eq_refl)))
    as (idling & loss & (_ & ? & Over & Lost & Covered) & L).
  set (U := uncounted lam plan h) in *. set (U' := uncounted lam plan (next h r)) in *.
  assert (Earlier : forall y, kept plan h (time r) y -> kept plan h (now h) y).
  { intros y (c & ? & ? & ? & ?). exists c. repeat split; auto. lra. }
  enough (exists u, (forall y, u = Some y -> kept plan h (time r) y) /\
    (forall b, U - loss <= b -> covers h (one u) (r :: rs) b) /\
    forall v, kept plan h (time r) v -> u <> Some v -> covers h (v :: one u) (r :: rs) U)
    as (u & K & Base & With).
  { exists u. split; [auto|]. split; [apply Base; lra|]. intros v [|]%Lost N; [auto|].
    apply (Lose _ _ _ _ _ (U - loss)); [apply Base|]; lra. }
  assert ((exists y, u' = Some y /\ y <> s) \/ u' = None \/ u' = Some s) as [(y & -> & N)|New].
  { destruct u' as [y|]; auto. destruct (Nat.eq_dec y s); subst; eauto. }
  - pose proof (proj1 (kept_next plan h r y N) (Kept y eq_refl)) as K. pose proof (Over y K).
    exists (Some y). split; [congruence|]. split.
    + intros b B. apply (Serve _ _ _ _ _ U' [y] [y]); simpl; auto; [tauto|lra].
    + intros v Kv Nv. pose proof (Over v Kv). destruct (Nat.eq_dec v s) as [->|].
      * apply (Serve _ _ _ _ _ U' [y] [y]); simpl; auto; [tauto|right; now exists [], [y]|lra].
      * apply (Serve _ _ _ _ _ U' [v; y] [v; y]); simpl; auto; [tauto| |lra].
        apply Beside; [now apply kept_next|easy].
  - assert (Single :
      forall v b, kept plan h (time r) v -> U - loss <= b -> covers h [v] (r :: rs) b).
    { intros v b Kv B. pose proof (Over v Kv). destruct (Nat.eq_dec v s) as [->|].
      - apply (Serve _ _ _ _ _ U' [] (one u')); simpl; auto;
          [right; now exists [], []|destruct New as [->| ->]; auto|lra].
      - apply (Serve _ _ _ _ _ U' [v] (v :: one u')); simpl; auto;
          [tauto|destruct New as [->| ->]; auto| |lra].
        apply Beside; [now apply kept_next|destruct New; congruence]. }
    destruct Covered as [[y K]|].
    + exists (Some y). split; [congruence|]. split; [intros; now apply Single|].
      intros v Kv _. apply Drop, Single; [easy|lra].
    + exists None. split; [easy|]. split; [|intros; apply Single; [easy|lra]].
      intros b B. apply (Serve _ _ _ _ _ U' [] (one u')); simpl; auto;
        [destruct New as [->| ->]; auto|lra].
Qed.
End Covers.
