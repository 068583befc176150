(** The cover model, for any number of servers and for correct or arbitrary predictions.

    It runs forwards. Each open gap carries two bits that the future settles: whether it is [short]
    (at most λ), and whether its copy is [renewed] before it expires. [K] is the latest expiry of a
    copy that is not renewed. A token is one of the at most two covers of Covers.v: its gap, whether
    its copy alone expires at [K], and its start.

    The moves are data, so that a checker can read them. CoverModel.v shows that they miss no
    run. *)
From Replicheck Require Export rules.RuleSpec.

Section Moves.
Context {S : Type}.
Record gap := Gap { st : S; short : bool; renewed : bool }.

(** An instant is a time of type [T], moved on by nothing, by λ or by a state's duration. *)
Inductive len := Zero | Transfer | Keep (q : S).
Context {T : Type}.
Notation instant := (T * len)%type.
Notation token := (gap * bool * T)%type.

(** A move, with all its cases. [Le] and [Lt] assume an order. [Online] and [Offline] charge the
    time between two instants. [Take] and [Give] close and open a gap. [Done] ends the instance, and
    [Reach] goes on from a new state. *)
Inductive goal :=
| Skip | Done | Both (a b : goal) | Ite (test : bool) (a b : goal)
| Le (a b : instant) (k : goal) | Lt (a b : instant) (k : goal)
| Online (a b : instant) (k : goal) | Offline (a b : instant) (k : goal)
| Take (g : gap) (k : goal) | Give (g : gap) (k : goal)
| Reach (special : bool) (ts : list token) (now : T) (K : instant).

Variables (react : S -> bool -> bool -> bool -> S) (truthful : bool).
Notation "! x" := (x, Zero) (at level 1).
Definition either (k : bool -> goal) := Both (k false) (k true).
Definition cleared (ts : list token) := map (fun t => (fst (fst t), false, snd t)) ts.

(** The new gap may become a cover. *)
Definition enter g sole ts now K := Both (Reach false ts now K)
  (Ite (length ts <? 2)%nat (Reach false (ts ++ [(g, sole, now)]) now K) Skip).

(** Its copy is paid in advance. Unless it is renewed, it expires before [K], after it or with
    it. *)
Definition opened g ts now K := let e := (now, Keep (st g)) in Online !now e (Give g
  (Ite (renewed g) (enter g false ts now !K)
    (Both (Lt e !K (enter g false ts now !K))
      (Both (Lt !K e (enter g true (cleared ts) now e))
        (Le !K e (Le e !K (enter g false (cleared ts) now e))))))).

(** Each way to settle the two bits that agrees with the duration, and with a correct prediction. *)
Definition open_gap q w ts now K := either (fun sh => either (fun re =>
  let k := opened (Gap q sh re) ts now K in let due := (now, Transfer) in let e := (now, Keep q) in
  Ite (truthful && negb (eqb sh w)) Skip
    (Ite sh (Ite re k (Lt e due k)) (Ite re (Lt due e k) k)))).

(** The oldest cover is given up, and has cost min(age, λ). *)
Definition forfeit a now k := Both (Le !now (a, Transfer) (Offline !a !now k))
  (Le (a, Transfer) !now (Offline !a (a, Transfer) k)).

(** The instance ends, and what is left of the copy that expires at [K] is not paid. *)
Definition finish (ts : list token) now K :=
  let k := match ts with [] => Done | t :: _ => forfeit (snd t) now Done end in
  Both (Le !now !K (Online !K !now k)) (Le !K !now k).

(** The request is the last of all, or the rule reacts to either prediction. *)
Definition respond g hit ts now K := Both (finish ts now K)
  (either (fun w => open_gap (react (st g) w hit (short g)) w ts now K)).

(** A request closes the gap of [t], and the optimum pays min(gap, λ). A copy that is renewed gives
    back its rest. Another one hits only as the special copy, and must if it is the sole keeper. *)
Definition request_move special (t : token) ts now K :=
  let g := fst (fst t) in let a := snd t in let due := (a, Transfer) in let e := (a, Keep (st g)) in
  let hit := respond g true ts now K in
  let miss := Online !now (now, Transfer) (respond g false ts now K) in
  let k := Ite (renewed g) (Le !now e (Online e !now (Ite special Skip hit)))
    (Lt e !now (Ite special (Both hit (Ite (snd (fst t)) Skip miss)) miss)) in
  Take g (Le !a !now (Ite (short g) (Le !now due (Offline !a !now k))
                                     (Lt due !now (Offline !a due k)))).

(** Time passes until [t]. If no regular copy is left, the policy pays from [K] on. *)
Definition wait_move (ts : list token) now K t :=
  let k := Both (Reach false ts t !K) (Ite (existsb (fun t => renewed (fst (fst t))) ts) Skip
    (Le !now !K (Lt !K !t (Online !K !t (Reach true ts t !K))))) in
  Le !now !t match ts with
  | [] => Offline !now !t k
  | v :: _ => let due := (snd v, Transfer) in
      Both (Le !t due k) (Both (Le due !now (Offline !now !t k))
        (Le !now due (Le due !t (Offline due !t k))))
  end.

(** Between requests, the optimum may give up its older cover, or forget its newer one. *)
Definition lose_move (ts : list token) now K :=
  match ts with [] => Skip | v :: rest => forfeit (snd v) now (Reach false rest now !K) end.
Definition drop_move (ts : list token) now K :=
  match ts with [v; _] => Reach false [v] now !K | _ => Skip end.

(** r0 opens the first gap. *)
Definition start_move blank now K :=
  Lt !K !now (either (fun w => open_gap (react blank w true false) w [] now K)).
End Moves.
Arguments gap : clear implicits. Arguments len : clear implicits. Arguments goal : clear implicits.

(** * What the moves ask of a potential *)

Section Meaning.
Context {S : Type} (lam : R) (p : rule S) (c : R) (known : gap S -> Prop) (phi : gap S -> R).

(** [phi] is set aside for each open gap. [safe special ts now K b] says that the bank [b] is enough
    at these tokens and times. [special] is set just before a request that ends special time. *)
Variable safe : bool -> list (gap S * bool * R) -> R -> R -> R -> Prop.

Definition at_ {T} (rho : T -> R) (i : T * len S) :=
  rho (fst i) + match snd i with Zero => 0 | Transfer => lam | Keep q => keep p q end.

(** The move leaves enough in every case, if it starts with the bank [b]. [rho] gives the times. *)
Fixpoint means {T} (rho : T -> R) (k : goal S T) (b : R) : Prop :=
  match k with
  | Skip => True
  | Done => 0 <= b
  | Both k l => means rho k b /\ means rho l b
  | Ite test k l => if test then means rho k b else means rho l b
  | Le x y k => at_ rho x <= at_ rho y -> means rho k b
  | Lt x y k => at_ rho x < at_ rho y -> means rho k b
  | Online x y k => means rho k (b - (at_ rho y - at_ rho x))
  | Offline x y k => means rho k (b + c * (at_ rho y - at_ rho x))
  | Take g k => known g -> means rho k (b + phi g)
  | Give g k => known g /\ means rho k (b - phi g)
  | Reach sp ts now K => safe sp (map (fun t => (fst t, rho (snd t))) ts) (rho now) (at_ rho K) b
  end.

Notation holds := (means (fun x : R => x)).
Variable truthful : bool.
Notation unseen := (Gap (blank p) false false).
Record cover_conditions : Prop := {
  Positive : 0 <= c;
  Unkept : keep p (blank p) = 0;
  Lasting : forall q w hit came, 0 <= keep p (react p q w hit came);
  Unseen : known unseen /\ phi unseen <= 0;
  Final : forall q, known (Gap q false false) -> 0 <= phi (Gap q false false);
  Starts : forall now K, holds (start_move (react p) truthful (blank p) now K) 0;
  Waits : forall ts now K b t, safe false ts now K b ->
    holds (Both (wait_move ts now K t) (Both (lose_move ts now K) (drop_move ts now K))) b;
  Closes : forall sp pre t post now K b, safe sp (pre ++ t :: post) now K b ->
    holds (request_move (react p) truthful sp t (pre ++ post) now K) b;
  Lone : forall sp ts now K b g a, safe sp ts now K b ->
    holds (request_move (react p) truthful sp (g, false, a) ts now K) b }.
End Meaning.
Arguments Positive {S lam p c known phi safe truthful}.
Arguments Lasting {S lam p c known phi safe truthful}.
Arguments Final {S lam p c known phi safe truthful}.
Arguments Waits {S lam p c known phi safe truthful}.
Arguments Closes {S lam p c known phi safe truthful}.
Arguments Lone {S lam p c known phi safe truthful}.
