namespace Pagetide.Core;

internal static class Dictionaries
{
    public static void RemoveWhere<TKey, TValue>(this Dictionary<TKey, TValue> entries, Func<TValue, bool> shouldGo)
        where TKey : notnull
    {
        foreach ((TKey key, TValue value) in entries)
        {
            if (shouldGo(value))
            {
                entries.Remove(key);
            }
        }
    }
}
