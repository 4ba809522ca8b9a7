export const basketPage=()=>null;
