namespace Pagetide.Core.Policies;

internal interface IPolicy
{
    /// <summary>Adds a decision for each of <see cref="PoolSet.Each"/>, and says when to look again.</summary>
    TimeSpan Decide(Sample sample, PoolSet pools, Settings settings, List<Decision> decisions);
}
